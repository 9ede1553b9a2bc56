.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,Containers,Way,Instructions,Against binderfs,Memory
   rust,1,Private binderfs device,"1,549 M",,20.4 MiB
   rust,1,Renaming,"1,608 M",1.038,21.6 MiB
   rust,1,Own manager,"1,595 M",1.030,22.3 MiB
   rust,16,Private binderfs device,"24,690 M",,337.8 MiB
   rust,16,Renaming,"25,579 M",1.036,341.1 MiB
   rust,16,Own manager,"25,363 M",1.027,348.4 MiB
