// Executes a batch of bus operations. docs/bridge-protocol.md describes them.
#pragma once

#include <stdint.h>

#define BATCH_MAX_DATA 256

enum outcome { OUTCOME_DONE, OUTCOME_STALLED, OUTCOME_SKIPPED, OUTCOME_MALFORMED };

// What a reply carries.
struct result {
    uint8_t outcome;
    // The operations that were completed.
    uint8_t done;
    // The last status that was polled.
    uint8_t status;
    uint8_t data[BATCH_MAX_DATA];
};

// Returns the number of data bytes.
uint16_t batch_execute(const uint8_t *operations, uint8_t length, struct result *result);
