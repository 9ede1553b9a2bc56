.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,Manager,Containers,Lookup,List,Lookup after a kill,Memory
   stock,conbinder-manager,1,0.039 M,0.679 M,,0.3 MiB
   stock,conbinder-manager,32,0.039 M,0.679 M,3.8 M,3.0 MiB
   stock,conbinder-manager,64,0.039 M,0.679 M,3.9 M,5.7 MiB
   stock,conbinder-manager,400,0.039 M,0.680 M,4.7 M,35.2 MiB
   stock,rsb_hub,1,0.043 M,0.860 M,,0.5 MiB
   stock,rsb_hub,32,0.044 M,15.0 M,314 M,6.8 MiB
   stock,android-14,1,0.046 M,0.848 M,,0.6 MiB
   stock,android-14,32,0.046 M,12.0 M,72.4 M,5.2 MiB
   stock,android-14,64,0.046 M,27.6 M,140 M,10.0 MiB
   rust,conbinder-manager,1,0.034 M,0.609 M,,0.3 MiB
   rust,conbinder-manager,32,0.034 M,0.609 M,3.5 M,3.0 MiB
   rust,conbinder-manager,64,0.034 M,0.609 M,3.6 M,5.7 MiB
   rust,conbinder-manager,400,0.034 M,0.609 M,4.5 M,35.2 MiB
   rust,rsb_hub,1,0.038 M,0.790 M,,0.5 MiB
   rust,rsb_hub,32,0.039 M,14.1 M,117 M,6.8 MiB
   rust,android-14,1,0.040 M,0.777 M,,0.6 MiB
   rust,android-14,32,0.041 M,11.3 M,71.6 M,5.2 MiB
   rust,android-14,64,0.041 M,25.5 M,139 M,10.0 MiB
