.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,The flood,conbinder-manager,rsb_hub,android-14
   stock,Nothing,0.042 M (0.084 M),0.046 M (0.088 M),0.049 M (0.094 M)
   stock,Busy loops (control),0.044 M (5.6 M),0.047 M (7.0 M),0.051 M (4.5 M)
   stock,Lookups,0.625 M (0.826 M),0.718 M (1.1 M),0.756 M (1.1 M)
   stock,Lists,10.3 M (10.8 M),20.4 M (21.3 M),18.6 M (19.5 M)
   stock,One-way calls,3.1 M (32.1 M),12.3 M (21.2 M),12.8 M (33.1 M)
   stock,Large pings,2.0 M (3.5 M),2.2 M (2.8 M),2.1 M (2.7 M)
   stock,Large requests,21.1 M (24.2 M),24.7 M (25.5 M),23.7 M (25.7 M)
   rust,Nothing,0.036 M (0.066 M),0.040 M (0.070 M),0.042 M (0.075 M)
   rust,Busy loops (control),0.036 M (6.8 M),0.040 M (6.5 M),0.043 M (6.0 M)
   rust,Lookups,0.566 M (0.765 M),0.638 M (0.741 M),0.648 M (0.925 M)
   rust,Lists,9.3 M (9.9 M),19.0 M (19.9 M),17.2 M (18.1 M)
   rust,One-way calls,10.9 M (44.6 M),11.1 M (14.5 M),11.2 M (14.1 M)
   rust,Large pings,1.9 M (2.1 M),2.0 M (2.2 M),2.1 M (2.4 M)
   rust,Large requests,16.2 M (19.8 M),17.2 M (20.4 M),19.0 M (19.9 M)
