// SPDX-License-Identifier: GPL-2.0
/* membership_test becomes this program, which has the binder open as its standard input. */

#include "fixture.h"

int main(void)
{
	ask_for_secret(&(struct binder){ .fd = STDIN_FILENO });
	pause();
}
