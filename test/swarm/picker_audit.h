#pragma once

#include "swarm/picker.h"

/* Counts the picker's tables afresh, and fails the test if they disagree. Takes its lock. */
void picker_audit(picker *p);
