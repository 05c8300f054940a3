// The bus for a test without hardware: two printfs.
#include "bus.h"

#include <stdio.h>

void bus_init(void) {}

void bus_command(uint8_t code) { printf("C %02X\n", code); }

void bus_data(uint8_t value) { printf("D %02X\n", value); }

void pause_ms(uint16_t ms) { (void)ms; }
