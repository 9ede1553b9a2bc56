.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Kernel,The flood,conbinder-manager,rsb_hub,android-14
   stock,Nothing,0.044 M (0.094 M),0.047 M (0.095 M),0.065 M (0.115 M)
   stock,Busy loops (control),0.046 M (5.1 M),0.049 M (6.7 M),0.217 M (6.7 M)
   stock,Lookups,0.670 M (0.980 M),0.736 M (1.000 M),1.0 M (1.5 M)
   stock,Lists,10.3 M (10.9 M),21.6 M (22.5 M),26.2 M (26.5 M)
   stock,One-way calls,10.7 M (34.8 M),12.7 M (29.1 M),12.1 M (27.9 M)
   stock,Large pings,2.1 M (3.0 M),2.2 M (2.9 M),2.9 M (3.6 M)
   stock,Large requests,20.3 M (31.6 M),24.9 M (25.7 M),24.3 M (26.6 M)
   rust,Nothing,0.038 M (0.069 M),0.041 M (0.071 M),0.059 M (0.091 M)
   rust,Busy loops (control),0.039 M (6.8 M),0.042 M (6.5 M),0.059 M (5.9 M)
   rust,Lookups,0.608 M (0.687 M),0.666 M (0.905 M),0.937 M (1.3 M)
   rust,Lists,9.3 M (10.0 M),20.2 M (20.4 M),24.8 M (25.6 M)
   rust,One-way calls,6.3 M (11.5 M),10.5 M (12.8 M),11.3 M (21.8 M)
   rust,Large pings,2.0 M (3.6 M),2.1 M (2.3 M),2.7 M (2.9 M)
   rust,Large requests,18.6 M (20.1 M),19.0 M (20.1 M),19.8 M (21.5 M)
