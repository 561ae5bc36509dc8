//! Single key presses from the terminal.

#[cfg_attr(not(unix), expect(dead_code))]
#[derive(Clone, Copy)]
pub enum Key {
    Up,
    Down,
    NextPage,
    PreviousPage,
    SwitchForm,
    Choose,
    Leave,
    Other,
}

#[cfg(not(unix))]
pub use other::Keyboard;
#[cfg(unix)]
pub use unix::Keyboard;

#[cfg(unix)]
mod unix {
    use std::io::stdin;

    use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr};

    use super::Key;
    use crate::eval::waiting;
    use crate::eval::{Machine, Outcome};
    use crate::modules::support::platform;

    const CONTROL_C: u8 = 3;
    const CONTROL_D: u8 = 4;
    const ESCAPE: u8 = 27;

    /// While it lives, the terminal hands over each key at once and echoes none.
    pub struct Keyboard(Termios);

    impl Keyboard {
        /// `None` if standard input is no terminal.
        pub fn take() -> Option<Self> {
            let before = tcgetattr(stdin()).ok()?;
            let mut raw = before.clone();
            raw.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
            raw.special_codes[SpecialCodeIndex::VMIN] = 1;
            raw.special_codes[SpecialCodeIndex::VTIME] = 0;
            tcsetattr(stdin(), OptionalActions::Now, &raw).ok().map(|()| Self(before))
        }

        pub fn key(&self, m: &mut Machine) -> Outcome<Key> {
            m.wait_until(|patience| platform::is_readable(&stdin(), patience))?;
            Ok(match next_byte() {
                Some(b'\r' | b'\n') => Key::Choose,
                Some(b'n') => Key::NextPage,
                Some(b'p') => Key::PreviousPage,
                Some(b'm') => Key::SwitchForm,
                // The rest of an arrow key follows at once; nothing follows the Esc key.
                Some(ESCAPE) => match next_byte().and_then(|_| next_byte()) {
                    Some(b'A') => Key::Up,
                    Some(b'B') => Key::Down,
                    Some(_) => Key::Other,
                    None => Key::Leave,
                },
                None | Some(CONTROL_C | CONTROL_D) => Key::Leave,
                Some(_) => Key::Other,
            })
        }
    }

    /// It goes round the buffer of standard input, so that what is typed ahead is left for the console.
    fn next_byte() -> Option<u8> {
        let mut byte = [0];
        let has_read =
            platform::is_readable(&stdin(), waiting::NAP) && rustix::io::read(stdin(), &mut byte) == Ok(1);
        has_read.then_some(byte[0])
    }

    impl Drop for Keyboard {
        fn drop(&mut self) {
            let _ = tcsetattr(stdin(), OptionalActions::Now, &self.0);
        }
    }
}

#[cfg(not(unix))]
mod other {
    pub struct Keyboard;

    impl Keyboard {
        pub fn take() -> Option<Self> {
            None
        }

        pub fn key(&self, _: &mut crate::eval::Machine) -> Result<super::Key, crate::budget::Refusal> {
            Ok(super::Key::Leave)
        }
    }
}
