//! Real ways to a bridge: a serial port, found or named, and TCP to a serial server.

use super::{BAUD, Bridge, Transport};
use crate::bench::Bench;
use crate::error::RigError;
use serialport::{SerialPort, SerialPortType};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

/// An Arduino takes up to 3 s to come out of the reset that opening its port causes.
const PATIENCE: Duration = Duration::from_secs(6);
const WRITE_TIMEOUT: Duration = Duration::from_secs(1);
/// Arduino (two), WCH, FTDI and Silicon Labs: the makers of the USB chips on Arduinos and their copies.
const VENDORS: [u16; 5] = [0x2341, 0x2A03, 0x1A86, 0x0403, 0x10C4];

enum Stream {
    Serial(Box<dyn SerialPort>),
    Tcp(TcpStream),
}

struct Port {
    stream: Stream,
    opened: Instant,
}

impl Transport for Port {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.stream {
            Stream::Serial(port) => {
                port.set_timeout(WRITE_TIMEOUT)?;
                port.write_all(bytes)
            }
            Stream::Tcp(socket) => socket.write_all(bytes),
        }
    }

    fn receive(&mut self, timeout: Duration) -> io::Result<Vec<u8>> {
        let mut buffer = [0; 4096];
        let timeout = timeout.max(Duration::from_millis(1));
        let read = match &mut self.stream {
            Stream::Serial(port) => {
                port.set_timeout(timeout)?;
                port.read(&mut buffer)
            }
            Stream::Tcp(socket) => socket
                .set_read_timeout(Some(timeout))
                .and_then(|()| socket.read(&mut buffer)),
        };
        match read {
            Ok(0) => Err(io::Error::other("the other end has closed it")),
            Ok(count) => Ok(buffer[..count].into()),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted
                ) =>
            {
                Ok(Vec::new())
            }
            Err(error) => Err(error),
        }
    }

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }
}

/// Opens a bridge: on a serial port, on `tcp://HOST:PORT`, or with `auto` on the one USB port that has one.
/// A serial port is locked while the bench lives.
pub fn open_bridge(port: &str) -> Result<Box<dyn Bench>, RigError> {
    if port.eq_ignore_ascii_case("auto") {
        let is_arduino = |kind: &SerialPortType| matches!(kind, SerialPortType::UsbPort(usb) if VENDORS.contains(&usb.vid));
        // Without the folder, as in a container, serialport would panic.
        let listable =
            !cfg!(target_os = "linux") || std::path::Path::new("/sys/class/tty").is_dir();
        let ports = if listable {
            serialport::available_ports().unwrap_or_default()
        } else {
            Vec::new()
        };
        // macOS lists each port twice, and only its `cu` side opens without a carrier.
        let usable = ports
            .into_iter()
            .filter(|port| is_arduino(&port.port_type) && !port.port_name.starts_with("/dev/tty."));
        return Ok(Box::new(find(
            &usable.map(|port| port.port_name).collect::<Vec<_>>(),
        )?));
    }
    Ok(Box::new(connect(port)?))
}

fn connect(name: &str) -> Result<Bridge<Port>, RigError> {
    let stream = match name.strip_prefix("tcp://") {
        Some(address) => Stream::Tcp(open_tcp(address).map_err(|error| {
            RigError::new(
                format!("cannot connect to {name}: {error}"),
                "check host and port, and that the serial server runs in raw mode",
            )
        })?),
        None => Stream::Serial(serialport::new(name, BAUD).open().map_err(|error| {
            let remedy = match error.kind() {
                serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => {
                    "on Linux, add yourself to the group dialout"
                }
                serialport::ErrorKind::NoDevice if std::path::Path::new(name).exists() => {
                    "it is in use: close the serial monitor, or wait for the other run"
                }
                _ => "plug the bridge in, and check the name or try --port auto",
            };
            RigError::new(format!("cannot open port {name}: {error}"), remedy)
        })?),
    };
    Bridge::connect(
        Port {
            stream,
            opened: Instant::now(),
        },
        name,
        fastrand::u16(1..),
        PATIENCE,
    )
}

fn open_tcp(address: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("the name has no address"));
    for address in address.trim_end_matches('/').to_socket_addrs()?.take(2) {
        outcome =
            outcome.or_else(|_| TcpStream::connect_timeout(&address, Duration::from_millis(1500)));
    }
    let socket = outcome?;
    socket.set_nodelay(true)?;
    socket.set_write_timeout(Some(WRITE_TIMEOUT))?;
    Ok(socket)
}

/// Tries all ports at once. Two bridges are refused, since the wrong module would be tested half of the time.
fn find(names: &[String]) -> Result<Bridge<Port>, RigError> {
    let tried: Vec<_> = std::thread::scope(|scope| {
        let tries: Vec<_> = names
            .iter()
            .map(|name| scope.spawn(move || (name, connect(name))))
            .collect();
        tries
            .into_iter()
            .filter_map(|attempt| attempt.join().ok())
            .collect()
    });
    let (mut found, failed): (Vec<_>, Vec<_>) =
        tried.into_iter().partition(|attempt| attempt.1.is_ok());
    if found.len() > 1 {
        let names = found
            .iter()
            .map(|attempt| attempt.0.as_str())
            .collect::<Vec<_>>()
            .join(" and ");
        return Err(RigError::new(
            format!("there are bridges on {names}"),
            "name one with --port",
        ));
    }
    found.pop().map(|attempt| attempt.1).unwrap_or_else(|| {
        let causes: Vec<_> = failed
            .iter()
            .filter_map(|attempt| attempt.1.as_ref().err())
            .map(RigError::cause)
            .collect();
        let why = if causes.is_empty() {
            "no USB serial port looks like an Arduino".into()
        } else {
            causes.join("; ")
        };
        Err(RigError::new(
            format!("no bridge is found: {why}"),
            "plug the bridge in and flash it, or name its port with --port",
        ))
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::{Target, Terminal, VirtualModule};

    fn served(folder: &std::path::Path, name: &str) -> String {
        let path = folder.join(name);
        let terminal = Terminal::open(&path).unwrap();
        std::thread::spawn(move || {
            terminal.serve(
                VirtualModule::new(&Target::default(), &[]),
                &Default::default(),
            )
        });
        path.display().to_string()
    }

    #[test]
    fn auto_takes_the_one_port_that_answers_and_refuses_two() {
        let folder = tempfile::tempdir().unwrap();
        let one = served(folder.path(), "one");
        let two = served(folder.path(), "two");
        let absent = folder.path().join("none").display().to_string();
        assert!(
            find(&[absent.clone(), one.clone()])
                .unwrap()
                .describe()
                .contains(&one)
        );
        assert!(
            find(&[one, two])
                .err()
                .unwrap()
                .cause()
                .starts_with("there are bridges on")
        );
        assert!(
            find(&[absent])
                .err()
                .unwrap()
                .cause()
                .starts_with("no bridge is found: cannot open")
        );
    }
}
