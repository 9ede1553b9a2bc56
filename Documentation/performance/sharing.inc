.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,Containers,"Memory, conbinder","Memory, binderfs","Until ready, conbinder","Until ready, binderfs"
   rust,1,8.9 MiB,8.5 MiB,22 M instructions,24 M instructions
   rust,8,9.9 MiB,69.9 MiB,38 M instructions,180 M instructions
   rust,64,19.4 MiB,542.6 MiB,139 M instructions,"1,384 M instructions"
