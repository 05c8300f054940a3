// All that the product knows of its hardware. One file provides it for the board, and one for the test.
#pragma once

#include <stdint.h>

void bus_init(void);
void bus_command(uint8_t code);
void bus_data(uint8_t value);
void pause_ms(uint16_t ms);
