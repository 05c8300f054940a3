//! The list of rules, and which faults follow from which.

use crate::error::{InputError, Result};
use crate::text::suggest;
use std::fmt;

/// How sure a finding is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// Certainly wrong. It fails `check`.
    Error,
    /// Likely wrong.
    Warning,
    /// Worth knowing.
    Note,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["error", "warning", "note"][*self as usize])
    }
}

macro_rules! rules {
    ($($rule:ident $name:literal $severity:ident,)*) => {
        /// A kind of fault. It parses from its name, such as `unknown-command`.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = concat!("`", $name, "`")] $rule,)*
        }

        impl Rule {
            /// Every rule, causes before their consequences.
            pub const ALL: &[Self] = &[$(Self::$rule,)*];

            /// Its name on the command line and in reports.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$rule => $name,)* }
            }

            /// The severity of its findings, where the evidence is complete.
            pub const fn severity(self) -> Severity {
                match self { $(Self::$rule => Severity::$severity,)* }
            }
        }
    };
}

rules! {
    Miswired "miswired" Error,
    DataLineStuck "data-line-stuck" Error,
    ModuleSilent "module-silent" Error,
    BusUndriven "bus-undriven" Error,
    ResetTooShort "reset-too-short" Error,
    ReadWriteConflict "read-write-conflict" Error,
    CommandInAutoMode "command-in-auto-mode" Error,
    UnknownCommand "unknown-command" Error,
    MissingOperand "missing-operand" Error,
    PeekColumnsMismatch "peek-columns-mismatch" Error,
    PeekOutsideGraphicArea "peek-outside-graphic-area" Error,
    CopyNotAvailable "copy-not-available" Error,
    StatusNeverReady "status-never-ready" Error,
    WriteWhileBusy "write-while-busy" Error,
    ReadbackMismatch "readback-mismatch" Error,
    AttributeNeedsGraphic "attribute-needs-graphic" Error,
    NoStatusCheck "no-status-check" Warning,
    BytesTooFast "bytes-too-fast" Warning,
    ReadShorterThanAccess "read-shorter-than-access" Warning,
    AddressBytesSwapped "address-bytes-swapped" Warning,
    AddressPastRam "address-past-ram" Warning,
    AreaNotSet "area-not-set" Warning,
    FontWidthMismatch "font-width-mismatch" Warning,
    AreasOverlap "areas-overlap" Warning,
    DisplayNeverOn "display-never-on" Warning,
    AsciiNotShifted "ascii-not-shifted" Warning,
    UninitialisedRamShown "uninitialised-ram-shown" Warning,
    CloneCommand "clone-command" Note,
}

impl Rule {
    /// Whether findings of `other` are to be expected once this fault is there.
    pub(super) fn explains(self, other: Self) -> bool {
        use Rule::*;
        let of_layout = matches!(
            other,
            AreaNotSet | FontWidthMismatch | AreasOverlap | AsciiNotShifted | UninitialisedRamShown
        );
        let of_state = of_layout
            || matches!(
                other,
                PeekColumnsMismatch | PeekOutsideGraphicArea | DisplayNeverOn | ReadbackMismatch
            );
        other > self
            && match self {
                Miswired | DataLineStuck => other != ResetTooShort,
                ModuleSilent => matches!(
                    other,
                    BusUndriven | StatusNeverReady | WriteWhileBusy | ReadbackMismatch
                ),
                BusUndriven => of_state || matches!(other, UnknownCommand | MissingOperand),
                ReadWriteConflict => matches!(other, MissingOperand | ReadbackMismatch),
                CommandInAutoMode => {
                    of_state
                        || matches!(
                            other,
                            StatusNeverReady | AddressPastRam | AttributeNeedsGraphic
                        )
                }
                UnknownCommand | MissingOperand => of_state,
                PeekColumnsMismatch | PeekOutsideGraphicArea => other == StatusNeverReady,
                StatusNeverReady => matches!(
                    other,
                    WriteWhileBusy | DisplayNeverOn | UninitialisedRamShown
                ),
                WriteWhileBusy => other == ReadbackMismatch,
                AddressBytesSwapped => of_layout || other == AddressPastRam,
                AreaNotSet => of_layout,
                FontWidthMismatch => matches!(other, AreasOverlap | UninitialisedRamShown),
                AreasOverlap => matches!(other, AsciiNotShifted | UninitialisedRamShown),
                _ => false,
            }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl std::str::FromStr for Rule {
    type Err = InputError;
    fn from_str(text: &str) -> Result<Self> {
        let names = || Self::ALL.iter().map(|rule| rule.name());
        Self::ALL
            .iter()
            .copied()
            .find(|rule| rule.name().eq_ignore_ascii_case(text.trim()))
            .ok_or_else(|| {
                let list = || format!("the rules are {}", names().collect::<Vec<_>>().join(", "));
                InputError::new(
                    format!("there is no rule `{text}`"),
                    suggest(text, names()).unwrap_or_else(list),
                )
            })
    }
}
