// The bus on an Arduino Mega: data on port A, and the control lines on port C, as in the manual's wiring table.
#include "bus.h"

#include <avr/io.h>
#include <util/delay.h>

enum { CD = _BV(PC0), RD = _BV(PC1), WR = _BV(PC2), CE = _BV(PC3), RESET = _BV(PC4) };
enum { IDLE = RD | WR | CE | RESET, READY = 0x03 };

// tACC, the longest limit, is 150 ns. A cheap analyzer needs a few samples in each strobe.
static void settle(void) { _delay_us(0.4); }

static void await_ready(void) {
    DDRA = 0;
    PORTC = IDLE | CD;
    uint8_t status;
    do {
        PORTC = (IDLE | CD) & ~(RD | CE);
        settle();
        status = PINA;
        PORTC = IDLE | CD;
        settle();
    } while ((status & READY) != READY);
}

static void write(uint8_t cd, uint8_t value) {
    await_ready();
    PORTC = IDLE | cd;
    PORTA = value;
    DDRA = 0xFF;
    PORTC = (IDLE | cd) & ~(WR | CE);
    settle();
    PORTC = IDLE | cd;
    settle();
}

void bus_init(void) {
    PORTC = IDLE & ~RESET;
    DDRC = IDLE | CD;
    pause_ms(1);
    PORTC = IDLE;
    pause_ms(1);
}

void bus_command(uint8_t code) { write(CD, code); }

void bus_data(uint8_t value) { write(0, value); }

void pause_ms(uint16_t ms) {
    while (ms--) {
        _delay_ms(1);
    }
}
