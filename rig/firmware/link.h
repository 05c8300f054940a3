// Frames on the serial port: COBS, with a CRC-32 at the end. docs/bridge-protocol.md describes them.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define LINK_CRC_BYTES 4
// The longest request, encoded, without its delimiters.
#define LINK_MAX_REQUEST 126

void link_init(void);

// Waits for a byte to come, for up to 262 ms, and returns whether one has.
bool link_await(uint8_t milliseconds);

// Waits for a sound frame, and returns its length without the CRC. `frame` holds LINK_MAX_REQUEST bytes.
uint8_t link_receive(uint8_t *frame);

// Sends `length` bytes. Their CRC is stored after them, so `frame` needs room for it.
void link_send(uint8_t *frame, uint16_t length);
