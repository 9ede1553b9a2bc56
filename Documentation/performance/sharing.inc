.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,Containers,"Memory, conbinder","Memory, binderfs","Until ready, conbinder","Until ready, binderfs"
   rust,1,9.0 MiB,8.7 MiB,22.7 M,21.2 M
   rust,8,10.1 MiB,73.8 MiB,34.7 M,177 M
   rust,64,20.2 MiB,547.1 MiB,137 M,"1,375 M"
