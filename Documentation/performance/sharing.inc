.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,Containers,"Memory, conbinder","Memory, binderfs","Until ready, conbinder","Until ready, binderfs"
   rust,1,8.7 MiB,8.5 MiB,22 M instructions,21 M instructions
   rust,8,9.8 MiB,69.1 MiB,35 M instructions,170 M instructions
   rust,64,19.4 MiB,550.7 MiB,139 M instructions,"1,369 M instructions"
