// The t6963 bridge, for the Arduino Uno, Nano and Mega 2560.
//
// Choose the board and press Upload. The code is in the C files beside this one, and main.c takes the place of
// setup() and loop(). `t6963 modules ID` prints the wiring.
