// Single cycles on the T6963C's bus. Between them the data lines are inputs with pull-ups and the module is not
// selected, so a reset or a lost host can leave nothing driven.
#pragma once

#include <stdbool.h>
#include <stdint.h>

void bus_init(void);
void bus_reset(void);

// Lets go of the data lines.
void bus_release(void);

// `command` is the level of C/D.
void bus_write(bool command, uint8_t value);
uint8_t bus_read(bool command);

// 0 leaves a strap to the module, 1 drives it low, and 2 drives it high.
void bus_strap(uint8_t fs, uint8_t md2);

// With the module deselected, pulls the 0 bits of `pattern` low and reads the pins. Then lets go of them, and reads
// the status while they still hold that charge.
void bus_sense(uint8_t pattern, uint8_t *pins, uint8_t *status);
