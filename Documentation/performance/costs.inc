.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Measure,At most,"stock, instructions","rust, instructions"
   Control: bare binder against itself,,"1.000x (30,646 / 30,654)","1.000x (25,818 / 25,829)"
   "Call and reply, 4 bytes",1.03x,"1.023x (31,349 / 30,654)","1.026x (26,502 / 25,829)"
   "Call and reply, 4 KiB",1.03x,"1.019x (39,488 / 38,761)","1.020x (34,698 / 34,010)"
   "Call and reply, 256 KiB",1.03x,"1.005x (625,584 / 622,432)","1.000x (590,206 / 589,935)"
   "Call and reply, 4 bytes, both ends subscribed",,"1.052x (32,246 / 30,654)","1.063x (27,466 / 25,839)"
   One-way call,1.03x,"1.027x (17,134 / 16,684)","1.031x (14,552 / 14,116) MISSED"
   "Renamed lookup, cooperative",1.1x,"1.086x (41,970 / 38,638)","1.097x (36,827 / 33,564)"
   "Renamed lookup, enforced",1.15x,"1.129x (43,605 / 38,638)","1.152x (38,667 / 33,564) MISSED"
   "The host's lookup, enforced",,"1.033x (39,909 / 38,638)","1.046x (35,113 / 33,564)"
   "Lookup, 65,536 whitelist entries against 10, cooperative",1.03x,"1.012x (42,775 / 42,288)","1.014x (37,698 / 37,186)"
   "Lookup, 65,536 whitelist entries against 10, enforced",1.03x,"1.057x (44,446 / 42,058) MISSED","1.012x (39,285 / 38,819)"
   "Call, 256 containers against 1, cooperative",1.02x,"1.000x (31,546 / 31,530)","1.000x (26,482 / 26,482)"
   "Call, 256 containers against 1, enforced",1.02x,"1.000x (31,555 / 31,564)","1.000x (26,482 / 26,482)"
   "Lookup, 256 containers against 1, cooperative",1.02x,"0.998x (43,270 / 43,365)","0.982x (37,935 / 38,626)"
   "Lookup, 256 containers against 1, enforced",1.02x,"0.998x (45,105 / 45,205)","0.994x (39,564 / 39,809)"
   "Cost added to a list, 2,000 against 200, cooperative",11x,"9.110x (1,810,996 / 198,802)","9.393x (1,594,021 / 169,706)"
   "Cost added to a list, 2,000 against 200, enforced",11x,"9.272x (3,103,704 / 334,742)","9.334x (2,757,622 / 295,428)"
   "Switch until a waiter runs, against a bare call",1x,"0.582x (17,818 / 30,604)","0.160x (4,131 / 25,802)"
   Kernel memory added to an open,"2,048 B",444 B,737 B
   The same once its process has made a lookup,"2,048 B","1,393 B","1,782 B"
   User memory added to that process,,"4,096 B","3,973 B"
   Kernel memory of an idle container,"8,192 B","4,530 B","2,627 B"
