# Builds the bridge with avr-gcc.
#   make                                      both chips, into $(BUILD)
#   make flash BOARD=uno PORT=/dev/ttyACM0    BOARD is uno, nano, nano-old or mega

BOARD ?= uno
PORT ?= /dev/ttyACM0
BUILD ?= build

SOURCES := main.c batch.c bus.c clock.c link.c timed.c
# The project's own builds pass WERROR=-Werror. A user's newer compiler may have new warnings, which must not stop it.
CFLAGS := -std=gnu11 -O2 -flto -Wall -Wextra $(WERROR) -DF_CPU=16000000UL

# For each board: its chip, and its bootloader's protocol and baud rate.
uno := atmega328p arduino 115200
nano := atmega328p arduino 115200
nano-old := atmega328p arduino 57600
mega := atmega2560 wiring 115200
ifeq ($(filter $(BOARD),uno nano nano-old mega),)
$(error BOARD must be uno, nano, nano-old or mega)
endif
CHIP := $(word 1,$($(BOARD)))

all: $(BUILD)/bridge-atmega328p.hex $(BUILD)/bridge-atmega2560.hex

$(BUILD)/bridge-%.elf: $(SOURCES) $(wildcard *.h) Makefile
	mkdir -p $(BUILD)
	avr-gcc -mmcu=$* $(CFLAGS) -o $@ $(SOURCES)

$(BUILD)/bridge-%.hex: $(BUILD)/bridge-%.elf
	avr-objcopy -O ihex -R .eeprom $< $@

flash: $(BUILD)/bridge-$(CHIP).hex
	avrdude -p $(CHIP) -c $(word 2,$($(BOARD))) -b $(word 3,$($(BOARD))) -P $(PORT) -D -U flash:w:$<:i

clean:
	rm -f $(BUILD)/bridge-*.elf $(BUILD)/bridge-*.hex

.PHONY: all flash clean
.SECONDARY:
