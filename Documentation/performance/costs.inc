.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Measure,At most,"stock, instructions","rust, instructions"
   Control: bare binder against itself,,"1.001x (30,782 / 30,754)","1.000x (25,952 / 25,963)"
   "Call and reply, 4 bytes",1.03x,"1.025x (31,526 / 30,754)","1.027x (26,660 / 25,963)"
   "Call and reply, 4 KiB",1.03x,"1.018x (39,637 / 38,918)","1.021x (34,867 / 34,135)"
   "Call and reply, 256 KiB",1.03x,"1.001x (623,447 / 622,876)","1.001x (590,783 / 590,056)"
   "Call and reply, 4 bytes, both ends subscribed",,"1.042x (32,429 / 31,130)","1.064x (27,597 / 25,943)"
   One-way call,1.03x,"1.028x (17,255 / 16,780)","1.033x (14,679 / 14,206) MISSED"
   "Renamed lookup, cooperative",1.1x,"1.091x (42,148 / 38,650)","1.103x (37,337 / 33,859) MISSED"
   "Renamed lookup, enforced",1.15x,"1.138x (43,982 / 38,650)","1.151x (38,956 / 33,859) MISSED"
   "The host's lookup, enforced",,"1.033x (39,921 / 38,650)","1.030x (34,868 / 33,859)"
   "The host's lookup, 100,000 descriptors against few",,"1.000x (39,928 / 39,910)","1.000x (34,840 / 34,837)"
   The same with 100 threads,,"1.002x (39,979 / 39,910)","1.001x (34,884 / 34,837)"
   "Lookup, 65,536 shares against 10, cooperative",1.03x,"1.015x (42,989 / 42,360)","1.013x (37,825 / 37,348)"
   "Lookup, 65,536 shares against 10, enforced",1.03x,"1.013x (44,815 / 44,232)","1.014x (39,696 / 39,166)"
   "Call, 256 containers against 1, cooperative",1.02x,"0.995x (31,488 / 31,652)","1.003x (26,764 / 26,690)"
   "Call, 256 containers against 1, enforced",1.02x,"0.999x (31,623 / 31,652)","0.998x (26,676 / 26,741)"
   "Lookup, 256 containers against 1, cooperative",1.02x,"1.007x (43,475 / 43,156)","0.997x (37,815 / 37,930)"
   "Lookup, 256 containers against 1, enforced",1.02x,"1.007x (45,475 / 45,170)","0.978x (39,734 / 40,630)"
   "Cost added to a list, 2,000 against 200, cooperative",11x,"9.119x (1,833,668 / 201,082)","9.364x (1,621,738 / 173,196)"
   "Cost added to a list, 2,000 against 200, enforced",11x,"9.191x (3,093,802 / 336,632)","9.325x (2,754,500 / 295,386)"
   conbinder-manager: lookup among 400 containers against alone,1.2x,"1.001x (41,725 / 41,685)","1.005x (36,626 / 36,444)"
   conbinder-manager: list among 400 containers against alone,1.2x,"1.000x (677,839 / 677,919)","1.000x (610,146 / 610,110)"
   conbinder-manager: lookup after one of 400 containers is killed,10.0 M,5.0 M,4.7 M
   "Switch until a waiter runs, against a bare call",1x,"0.579x (17,813 / 30,754)","0.159x (4,127 / 25,962)"
   Kernel memory added to an open,"2,048 B","1,083 B","1,243 B"
   The same once its process has made a lookup,"2,048 B","1,884 B","2,335 B MISSED"
   User memory added to that process,,"4,096 B","3,994 B"
   Kernel memory of an idle container,"8,192 B","5,172 B","3,148 B"
