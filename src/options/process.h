/* What each program does first. */
#pragma once

/* Fills closed standard descriptors, turns SIGPIPE and SIGXFSZ into failed writes, and raises the
 * limit on descriptors as far as it goes. */
void process_prepare(void);
