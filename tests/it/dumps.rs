//! Dumps as simulators write them: with copies of the bus, with memories, and in their own spelling.

use crate::sandbox::{Sandbox, short_session};
use crate::support::files;

fn dump() -> String {
    String::from_utf8(files::vcd(&short_session())).unwrap()
}

#[test]
fn pymtl_marks_its_vectors_twice() {
    Sandbox::with("a.vcd", dump().replace("\nb", "\nb0b")).assert_cycles("a.vcd", &short_session());
}

#[test]
fn a_memory_beside_the_bus_is_left_out() {
    let words: String = (0..32768)
        .map(|word| format!("$var reg 8 m{word} ram[{word}] [7:0] $end\n"))
        .collect();
    for memory in [&words, "$var reg 524288 m7 ram $end\n"] {
        let text = dump()
            .replace("$var wire 8", &format!("{memory}$var wire 8"))
            .replace("#0\n", "#0\nb101 m7\n1m7\n");
        let sandbox = Sandbox::with("a.vcd", text);
        sandbox.assert_cycles("a.vcd", &short_session());
        let channels = &sandbox.run("info a.vcd --format json").json()["channels"];
        assert_eq!(channels.as_array().unwrap().len(), 13);
    }
}
