.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,Manager,Containers,Lookup,List,Lookup after a kill,Memory
   stock,conbinder-manager,1,0.042 M,0.678 M,,0.3 MiB
   stock,conbinder-manager,32,0.042 M,0.678 M,4.0 M,3.0 MiB
   stock,conbinder-manager,64,0.042 M,0.678 M,4.1 M,5.7 MiB
   stock,conbinder-manager,400,0.042 M,0.678 M,5.0 M,35.2 MiB
   stock,rsb_hub,1,0.045 M,0.858 M,,0.5 MiB
   stock,rsb_hub,32,0.046 M,17.4 M,7.6 M,6.8 MiB
   stock,android-14,1,0.063 M,1.1 M,,0.6 MiB
   stock,android-14,32,0.064 M,20.5 M,396 M,5.2 MiB
   stock,android-14,64,0.064 M,45.3 M,834 M,10.0 MiB
   rust,conbinder-manager,1,0.036 M,0.610 M,,0.3 MiB
   rust,conbinder-manager,32,0.037 M,0.610 M,3.7 M,3.0 MiB
   rust,conbinder-manager,64,0.037 M,0.610 M,3.8 M,5.7 MiB
   rust,conbinder-manager,400,0.037 M,0.610 M,4.7 M,35.2 MiB
   rust,rsb_hub,1,0.040 M,0.786 M,,0.5 MiB
   rust,rsb_hub,32,0.041 M,16.5 M,8.4 M,6.8 MiB
   rust,android-14,1,0.057 M,0.985 M,,0.6 MiB
   rust,android-14,32,0.059 M,19.8 M,395 M,5.2 MiB
   rust,android-14,64,0.059 M,42.7 M,833 M,10.0 MiB
