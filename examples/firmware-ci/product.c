// A small product with 240x64 dots and the 8x8 font: a self test, and then its home screen.
#include "bus.h"

enum { COLUMNS = 30, LINES = 64, TEXT = 0x0000, GRAPHIC = 0x0400 };
enum {
    SET_ADDRESS = 0x24,
    SET_TEXT_HOME = 0x40,
    SET_TEXT_AREA = 0x41,
    SET_GRAPHIC_HOME = 0x42,
    SET_GRAPHIC_AREA = 0x43,
    MODE_EXOR = 0x81,
    SHOW_TEXT_AND_GRAPHIC = 0x9C,
    WRITE_AND_ADVANCE = 0xC0,
};

static void set(uint8_t code, uint16_t value) {
    bus_data(value & 0xFF);
    bus_data(value >> 8);
    bus_command(code);
}

static void put(uint8_t value) {
    bus_data(value);
    bus_command(WRITE_AND_ADVANCE);
}

static void fill(uint16_t address, uint16_t count, uint8_t value) {
    set(SET_ADDRESS, address);
    while (count--) {
        put(value);
    }
}

// The character ROM begins with the space.
static void print(uint8_t column, uint8_t row, const char *text) {
    set(SET_ADDRESS, TEXT + row * COLUMNS + column);
    while (*text) {
        put(*text++ - ' ');
    }
}

int main(void) {
    bus_init();
    set(SET_TEXT_HOME, TEXT);
    set(SET_TEXT_AREA, COLUMNS);
    set(SET_GRAPHIC_HOME, GRAPHIC);
    set(SET_GRAPHIC_AREA, COLUMNS);
    bus_command(MODE_EXOR);
    fill(TEXT, COLUMNS * LINES / 8, 0);
    fill(GRAPHIC, COLUMNS * LINES, 0);
    bus_command(SHOW_TEXT_AND_GRAPHIC);

    print(1, 2, "Self test");
    pause_ms(500);

    fill(GRAPHIC, COLUMNS * 9, 0xFF);
    print(1, 0, "FM-200");
    print(21, 0, __TIME__);
    print(1, 2, "Ready    ");
    return 0;
}
