//! The points that no document settles, and what a difference in each means for existing firmware.

pub(super) struct OpenPoint {
    pub(super) id: &'static str,
    pub(super) title: &'static str,
    pub(super) meaning: &'static str,
}

macro_rules! open_points {
    ($($id:literal $title:literal $meaning:literal)*) => {
        const OPEN_POINTS: &[OpenPoint] = &[$(OpenPoint { id: $id, title: $title, meaning: $meaning },)*];
    };
}

open_points! {
    "ram-size" "RAM" "Firmware that puts a page or CG RAM above the smaller size overwrites other data there, or loses it."
    "beyond-ram" "Beyond the RAM" "Firmware that addresses more RAM than there is, as T6963_Lib does for CG RAM, works only where it mirrors."
    "peek-read" "A peeked byte comes" "Firmware that uses Screen Peek reads a wrong byte unless it follows the module's way."
    "peek-time" "Screen Peek answers" "Where it waits for the scan, reading a screen row by row takes over a minute, and a short timeout fires."
    "pointer-after-peek" "Pointer after Screen Peek" "Firmware that does not set the address again after a Peek reads or writes another place."
    "pointer-after-copy" "Pointer after Screen Copy" "Firmware that copies line after line without setting the address copies other lines."
    "sta6-cleared-by" "STA6 is cleared by" "Firmware that checks STA6 late misses an error, or sees an old one."
    "graphic-area-end" "Peek accepts past the last line" "Only firmware that peeks past the last line sees STA6 differently."
    "peek-unequal-areas" "Peek with other areas" "Firmware that peeks with the usual area of 30 works only where this gives the right bytes."
    "peek-cursor" "Cursor in a peeked byte" "Screen dumps differ under the cursor. The display is the same."
    "peek-attributes" "Attributes in a peeked byte" "Screen dumps differ in attribute mode. The display is the same."
    "peek-blink" "Blinking in a peeked byte" "Screen dumps of blinking parts differ. The display is the same."
    "peek-high-bits" "Unused bits of a peeked byte" "With a narrow font, firmware must mask a peeked byte before it compares it."
    "ready-in-auto-mode" "STA0 and STA1 in auto mode" "Firmware that waits for STA0 and STA1 in auto mode, as several drivers do, hangs where they are clear."
    "command-in-auto-mode" "A command in auto mode" "Firmware that forgets auto reset works only where the command ends auto mode."
    "reset-in-auto-mode" "A reset in auto mode" "Where auto mode survives, a host that restarts in mid-transfer must send B2H before anything else."
    "one-operand" "41H with one operand" "Firmware that follows Hitachi's note gets garbled rows where the operand is not taken."
    "aliases" "B3H, C6H and C7H" "Firmware that follows Densitron's note hangs in auto mode, or loses bytes, where they do nothing."
    "undefined-modes" "Modes 82H and 85H to 87H" "Firmware that sets one of these by mistake shows another picture."
    "blink-period" "Blink period" "The cursor and blinking text blink at another pace."
    "command-time" "Time for a mode command, with the bench's share" "Firmware that waits a fixed time and does not poll loses bytes on the slower module."
    "rom-code" "Character set" "Codes from 40H up show other characters: small letters on 0101, katakana on 0201."
    "rom-glyphs" "ROM glyphs" "Text looks slightly different. Only tests that compare its dots are affected."
    "command-d0" "D0H, screen reverse" "Firmware that reverses the screen this way works only where the command exists."
    "command-50" "50H, blink time" "Firmware that sets the blink time works only where the command exists."
    "command-60" "60H, cursor auto move" "Firmware that lets the cursor follow works only where the command exists."
    "command-70" "70H, select font" "Firmware that switches the character set works only where the command exists."
    "bold-attribute" "Attribute 7, bold" "Bold text shows as bold only where the attribute exists."
}

/// `None` for one that a later version has added.
pub(super) fn find(id: &str) -> Option<&'static OpenPoint> {
    OPEN_POINTS.iter().find(|point| point.id == id)
}
