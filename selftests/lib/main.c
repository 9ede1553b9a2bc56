// SPDX-License-Identifier: GPL-2.0
/* In a file of its own, so that the linker leaves it out of programs that have a main(). */

#include "harness.h"

int main(int argc, char **argv)
{
	return harness_main(argc, argv);
}
