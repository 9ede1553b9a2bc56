.. SPDX-License-Identifier: GPL-2.0
.. Written by selftests/bench/run --publish.

.. csv-table:: Lookup at an own manager, Android 14's, on ``stock``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+2,330","2,330",0,``All in conbinder``
   +729,"24,074","23,345",``All in kernel``
   -130,"3,478","3,608",``All in servicemanager``
   +62,"10,635","10,573",``All in binder_linux``
   +30,"1,431","1,401",``All in libutils``
   -26,"1,341","1,367",``All in libc``
   +25,802,777,``All in binder_bench``
   -10,66,76,``All in libstdc++``
   -5,47,52,``All in vdso``
   -4,15,19,``All in libcutils``
   +456,456,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +378,378,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +324,324,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::translator::Translator>>>::ioctl``
   +243,243,0,``conbinder: conbinder::device::returns::inspect_all::<conbinder::device::translator::Translator>``
   +164,164,0,``conbinder: conbinder_get_user_six_words``
   +152,152,0,``kernel: mas_walk``
   -138,513,652,``kernel: _raw_spin_lock``
   +132,132,0,``conbinder: conbinder_put_user_bytes``
   +123,123,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``
   -113,"3,452","3,565",``servicemanager: [unknown]``
   +90,90,0,``conbinder: conbinder_get_user_bytes``
   +84,"1,716","1,632",``binder_linux: binder_ioctl``

.. csv-table:: Lookup at an own manager, rsb_hub, on ``stock``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+2,190","2,190",0,``All in conbinder``
   +802,"22,222","21,420",``All in kernel``
   -309,"9,874","10,183",``All in binder_linux``
   +230,"5,414","5,184",``All in rsb_hub``
   -61,843,904,``All in libc``
   +48,748,700,``All in binder_bench``
   +15,47,32,``All in vdso``
   +485,485,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +392,392,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +342,342,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::translator::Translator>>>::ioctl``
   +276,276,0,``conbinder: conbinder::device::returns::inspect_all::<conbinder::device::translator::Translator>``
   -226,"1,524","1,750",``binder_linux: binder_ioctl``
   +157,157,0,``conbinder: conbinder_get_user_six_words``
   +144,"4,206","4,062",``kernel: _raw_spin_unlock_irqrestore``
   +144,"1,131",987,``binder_linux: binder_transaction``
   +129,129,0,``kernel: mas_walk``
   +124,124,0,``conbinder: conbinder_put_user_bytes``
   +120,120,0,``conbinder: conbinder_get_user_bytes``
   +89,89,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``

.. csv-table:: Shared lookup, translated from Android 10 to 16, cooperative, on ``stock``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+4,250","4,250",0,``All in conbinder``
   "+1,236","22,793","21,557",``All in kernel``
   +288,"10,274","9,987",``All in binder_linux``
   +71,786,715,``All in binder_bench``
   +55,902,847,``All in libc``
   -24,"5,265","5,289",``All in rsb_hub``
   +16,47,30,``All in vdso``
   +559,559,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +541,541,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +392,392,0,``conbinder: conbinder_put_user_bytes``
   +314,314,0,``conbinder: <conbinder::device::translator::Translator>::inspect_return``
   +313,313,0,``conbinder: <conbinder::device::parcels::Room>::fill_with::<conbinder::protocol::draft::Draft>``
   +292,292,0,``kernel: mas_walk``
   +248,248,0,``conbinder: conbinder::device::translator::request::translate``
   +245,245,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``
   +212,212,0,``conbinder: conbinder_get_user_bytes``
   +176,"1,860","1,684",``binder_linux: binder_ioctl``
   +162,162,0,``conbinder: conbinder::device::returns::inspect_all::<conbinder::device::translator::Translator>``
   +142,142,0,``kernel: lock_vma_under_rcu``

.. csv-table:: Shared lookup, translated from Android 10 to 16, enforced, on ``stock``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+5,413","5,413",0,``All in conbinder``
   "+1,615","23,260","21,646",``All in kernel``
   +224,"10,273","10,049",``All in binder_linux``
   +73,935,862,``All in libc``
   +70,"5,200","5,130",``All in rsb_hub``
   +16,725,710,``All in binder_bench``
   +6,33,27,``All in vdso``
   +587,587,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +521,521,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +372,372,0,``conbinder: conbinder_get_user_bytes``
   +366,366,0,``conbinder: conbinder_put_user_bytes``
   +362,362,0,``conbinder: <conbinder::device::guard::Exchange as conbinder::device::stream::Interceptor>::inspect_call``
   +332,332,0,``kernel: mas_walk``
   +330,330,0,``conbinder: <conbinder::device::parcels::Room>::fill_with::<conbinder::protocol::draft::Draft>``
   +324,324,0,``conbinder: <conbinder::device::translator::Translator>::inspect_return``
   +314,314,0,``conbinder: <conbinder::driver::shares::Table>::search``
   +281,281,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``
   +238,238,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::guard::Guard>>>::ioctl``
   +215,215,0,``conbinder: conbinder::device::translator::request::translate``

.. csv-table:: Renamed, enforced lookup under conbinder-manager, against Android 14's manager, on ``stock``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "-3,665",0,"3,665",``All in servicemanager``
   "+2,643","2,643",0,``All in conbinder``
   "+2,465","2,465",0,``All in conbinder-manager``
   "-1,418",0,"1,418",``All in libutils``
   -872,"22,501","23,373",``All in kernel``
   -795,481,"1,276",``All in libc``
   -632,"9,877","10,510",``All in binder_linux``
   -81,0,81,``All in libstdc++``
   -13,0,13,``All in libcutils``
   +13,60,47,``All in vdso``
   -3,726,729,``All in binder_bench``
   "-3,625",0,"3,625",``servicemanager: [unknown]``
   +562,562,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +428,428,0,``conbinder: <conbinder::device::guard::Exchange as conbinder::device::stream::Interceptor>::inspect_call``
   +369,369,0,``conbinder-manager: conbinder_binder::thread::Thread::parse_command``
   +352,352,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   -332,167,499,``libc: [unknown]``
   -310,"3,186","3,496",``binder_linux: binder_debug``
   +305,305,0,``conbinder-manager: rustix::ioctl::_ioctl``
   -282,"4,252","4,534",``kernel: _raw_spin_unlock_irqrestore``
   +280,280,0,``conbinder: conbinder_put_user_bytes``
   +271,271,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::guard::Guard>>>::ioctl``
   +261,261,0,``conbinder-manager: conbinder_binder::thread::Thread::exchange``

.. csv-table:: Renamed lookup, cooperative, on ``rust``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+1,717","1,717",0,``All in conbinder``
   +358,"27,114","26,756",``All in kernel``
   +205,"5,425","5,219",``All in rsb_hub``
   +150,996,846,``All in libc``
   +7,732,725,``All in binder_bench``
   +4,40,36,``All in vdso``
   +638,638,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +342,342,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +243,243,0,``conbinder: conbinder_put_user_bytes``
   +185,434,249,``rsb_hub: rsbinder::parcelable::decode_string16_units``
   -163,745,908,``kernel: <rust_binder::thread::Thread>::write``
   +149,"3,908","3,759",``kernel: memcpy``
   +136,136,0,``kernel: mas_walk``
   +122,122,0,``conbinder: conbinder_get_user_bytes``
   +118,587,468,``libc: [unknown]``
   +108,108,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``
   +100,100,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::translator::Translator>>>::ioctl``
   +95,"2,536","2,441",``kernel: _raw_spin_unlock_irqrestore``

.. csv-table:: Renamed lookup, enforced, on ``rust``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+2,471","2,471",0,``All in conbinder``
   +913,"27,564","26,651",``All in kernel``
   +295,"5,510","5,215",``All in rsb_hub``
   -78,699,777,``All in binder_bench``
   +43,930,887,``All in libc``
   +8,60,52,``All in vdso``
   +586,586,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +377,377,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +333,333,0,``conbinder: <conbinder::device::guard::Exchange as conbinder::device::stream::Interceptor>::inspect_call``
   +235,235,0,``conbinder: conbinder_put_user_bytes``
   +206,206,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::guard::Guard>>>::ioctl``
   +180,180,0,``kernel: memcmp``
   +180,180,0,``conbinder: conbinder_get_user_bytes``
   -180,268,448,``kernel: rust_helper_spin_lock``
   +159,159,0,``kernel: mas_walk``
   +158,418,260,``rsb_hub: rsbinder::parcelable::decode_string16_units``
   +141,141,0,``conbinder: conbinder_get_user_six_words``
   +121,"2,611","2,490",``kernel: _raw_spin_unlock_irqrestore``

.. csv-table:: Lookup at an own manager, Android 14's, on ``rust``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+2,261","2,261",0,``All in conbinder``
   +635,"29,325","28,689",``All in kernel``
   +106,"1,300","1,194",``All in libc``
   -36,"1,446","1,482",``All in libutils``
   -35,742,777,``All in binder_bench``
   +30,"3,526","3,497",``All in servicemanager``
   -19,66,85,``All in libstdc++``
   -3,56,58,``All in vdso``
   -3,9,12,``All in libcutils``
   +423,423,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +388,388,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +331,331,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::translator::Translator>>>::ioctl``
   +281,281,0,``conbinder: conbinder::device::returns::inspect_all::<conbinder::device::translator::Translator>``
   +251,"4,814","4,564",``kernel: finish_task_switch.isra.0``
   +174,174,0,``conbinder: conbinder_get_user_six_words``
   +127,127,0,``kernel: mas_walk``
   +126,126,0,``conbinder: conbinder_put_user_bytes``
   +116,457,341,``kernel: rust_helper_spin_lock``
   +109,109,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``
   -94,236,330,``kernel: _raw_spin_unlock``
   -92,480,571,``kernel: _copy_to_user``

.. csv-table:: Lookup at an own manager, rsb_hub, on ``rust``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+2,157","2,157",0,``All in conbinder``
   +648,"27,308","26,660",``All in kernel``
   -123,"5,135","5,258",``All in rsb_hub``
   +34,748,714,``All in binder_bench``
   +22,911,889,``All in libc``
   +8,58,50,``All in vdso``
   +434,434,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +375,375,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::translator::Translator>>>::ioctl``
   +374,374,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +292,292,0,``conbinder: conbinder::device::returns::inspect_all::<conbinder::device::translator::Translator>``
   +154,154,0,``kernel: mas_walk``
   +138,138,0,``conbinder: conbinder_get_user_six_words``
   -114,"4,499","4,613",``kernel: finish_task_switch.isra.0``
   +105,105,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``
   +103,103,0,``conbinder: conbinder_put_user_bytes``
   +97,97,0,``conbinder: conbinder_get_user_bytes``
   -96,985,"1,081",``rsb_hub: std::thread::local::LocalKey<T>::with``
   +78,163,85,``kernel: <rust_binder::DeliverCode as rust_binder::DeliverToRead>::do_work``

.. csv-table:: Shared lookup, translated from Android 10 to 16, cooperative, on ``rust``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+4,471","4,471",0,``All in conbinder``
   "+1,335","28,003","26,668",``All in kernel``
   -91,"5,125","5,216",``All in rsb_hub``
   -50,899,949,``All in libc``
   -17,685,702,``All in binder_bench``
   +9,45,36,``All in vdso``
   +575,575,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +494,494,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +392,392,0,``conbinder: <conbinder::device::translator::Translator>::inspect_return``
   +361,361,0,``conbinder: conbinder_put_user_bytes``
   +336,336,0,``conbinder: <conbinder::device::parcels::Room>::fill_with::<conbinder::protocol::draft::Draft>``
   +309,309,0,``kernel: mas_walk``
   +256,256,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``
   +232,232,0,``conbinder: conbinder::device::translator::request::translate``
   +214,214,0,``conbinder: conbinder_get_user_bytes``
   +186,186,0,``conbinder: conbinder::device::returns::inspect_all::<conbinder::device::translator::Translator>``
   +183,183,0,``conbinder: <conbinder::driver::shares::Table>::search``
   +134,134,0,``conbinder: <conbinder::sys::scratch::Slot as core::ops::drop::Drop>::drop``

.. csv-table:: Shared lookup, translated from Android 10 to 16, enforced, on ``rust``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "+5,185","5,185",0,``All in conbinder``
   "+1,888","28,640","26,752",``All in kernel``
   +59,715,657,``All in binder_bench``
   -41,"5,185","5,226",``All in rsb_hub``
   -11,42,53,``All in vdso``
   -4,880,884,``All in libc``
   +576,576,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   +549,549,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +343,343,0,``conbinder: conbinder_put_user_bytes``
   +335,335,0,``conbinder: <conbinder::device::guard::Exchange as conbinder::device::stream::Interceptor>::inspect_call``
   +334,334,0,``conbinder: <conbinder::device::translator::Translator>::inspect_return``
   +327,327,0,``conbinder: <conbinder::driver::shares::Table>::search``
   +296,296,0,``conbinder: conbinder_get_user_bytes``
   +270,270,0,``kernel: mas_walk``
   +265,265,0,``conbinder: <conbinder::device::parcels::Room>::fill_with::<conbinder::protocol::draft::Draft>``
   +242,242,0,``conbinder: <conbinder::sys::scratch::Scratch>::take_writable``
   +215,215,0,``conbinder: conbinder::device::translator::request::translate``
   +205,205,0,``kernel: memcmp``

.. csv-table:: Renamed, enforced lookup under conbinder-manager, against Android 14's manager, on ``rust``
   :header-rows: 1

   Added,Measure,Baseline,Where
   "-3,532",0,"3,532",``All in servicemanager``
   "+2,626","2,626",0,``All in conbinder``
   "+2,423","2,423",0,``All in conbinder-manager``
   "-1,536",0,"1,536",``All in libutils``
   "-1,148","27,460","28,608",``All in kernel``
   -755,477,"1,232",``All in libc``
   -68,0,68,``All in libstdc++``
   -62,690,752,``All in binder_bench``
   -15,0,15,``All in libcutils``
   +11,61,50,``All in vdso``
   "-3,494",0,"3,494",``servicemanager: [unknown]``
   +578,578,0,``conbinder: <conbinder::device::translator::Translator>::edit_call``
   +436,436,0,``conbinder: conbinder::device::pieces::forward::<conbinder::device::translator::Translator>``
   -430,"2,533","2,963",``kernel: _raw_spin_unlock_irqrestore``
   +358,358,0,``conbinder-manager: conbinder_binder::thread::Thread::parse_command``
   +347,347,0,``conbinder: <conbinder::device::guard::Exchange as conbinder::device::stream::Interceptor>::inspect_call``
   +307,307,0,``conbinder-manager: conbinder_manager::server::run``
   +263,263,0,``conbinder: <conbinder::sys::misc::Registration<conbinder::device::open::Open<conbinder::device::guard::Guard>>>::ioctl``
   +247,247,0,``conbinder: conbinder_put_user_bytes``
   -231,183,414,``libc: [unknown]``
   -211,0,211,``libc: pthread_mutex_lock``
   +201,201,0,``conbinder-manager: conbinder_binder::thread::Thread::exchange``
