.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,Containers,"Memory, conbinder","Memory, binderfs","Until ready, conbinder","Until ready, binderfs"
   rust,1,8.6 MiB,8.5 MiB,22 M instructions,21 M instructions
   rust,8,9.8 MiB,68.3 MiB,35 M instructions,168 M instructions
   rust,64,19.0 MiB,544.2 MiB,138 M instructions,"1,359 M instructions"
