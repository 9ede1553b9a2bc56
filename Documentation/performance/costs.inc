.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table::
   :header-rows: 1

   Measure,At most,"stock, instructions","rust, instructions"
   Control: bare binder against itself,,"1.006x (30,802 / 30,606)","1.000x (25,822 / 25,818)"
   "Call and reply, 4 bytes",1.03x,"1.023x (31,315 / 30,606)","1.027x (26,508 / 25,818)"
   "Call and reply, 4 KiB",1.03x,"1.018x (39,423 / 38,730)","1.020x (34,698 / 34,011)"
   "Call and reply, 256 KiB",1.03x,"1.001x (623,335 / 622,644)","1.001x (590,588 / 589,987)"
   "Call and reply, 4 bytes, both ends subscribed",,"1.053x (32,226 / 30,605)","1.060x (27,462 / 25,903)"
   One-way call,1.03x,"1.026x (17,117 / 16,677)","1.025x (14,567 / 14,213)"
   "Renamed lookup, cooperative",1.1x,"1.086x (41,936 / 38,605)","1.101x (37,086 / 33,700) MISSED"
   "Renamed lookup, enforced",1.15x,"1.129x (43,602 / 38,605)","1.150x (38,748 / 33,700)"
   "The host's lookup, enforced",,"1.029x (39,737 / 38,605)","1.033x (34,810 / 33,700)"
   "Lookup, 65,536 whitelist entries against 10, cooperative",1.03x,"1.019x (42,933 / 42,145)","1.013x (37,670 / 37,185)"
   "Lookup, 65,536 whitelist entries against 10, enforced",1.03x,"1.014x (44,447 / 43,818)","1.012x (39,299 / 38,835)"
   "Call, 256 containers against 1, cooperative",1.02x,"1.003x (31,629 / 31,535)","0.998x (26,482 / 26,535)"
   "Call, 256 containers against 1, enforced",1.02x,"1.003x (31,620 / 31,535)","1.000x (26,531 / 26,535)"
   "Lookup, 256 containers against 1, cooperative",1.02x,"1.002x (43,334 / 43,253)","0.977x (37,924 / 38,828)"
   "Lookup, 256 containers against 1, enforced",1.02x,"1.000x (45,135 / 45,142)","0.974x (39,512 / 40,560)"
   "Cost added to a list, 2,000 against 200, cooperative",11x,"9.207x (1,805,370 / 196,090)","9.392x (1,593,814 / 169,706)"
   "Cost added to a list, 2,000 against 200, enforced",11x,"9.285x (3,106,584 / 334,594)","9.338x (2,757,670 / 295,329)"
   "Switch until a waiter runs, against a bare call",1x,"0.582x (17,818 / 30,622)","0.160x (4,131 / 25,802)"
   Kernel memory added to an open,"2,048 B",434 B,213 B
   The same once its process has made a lookup,"2,048 B","1,495 B","1,802 B"
   User memory added to that process,,"4,096 B","3,973 B"
   Kernel memory of an idle container,"8,192 B","4,576 B","2,499 B"
