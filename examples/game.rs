//! A game loop. Each entity is a context, and has a script that waits across frames. One is reloaded as it walks.

use std::cell::Cell;
use std::rc::Rc;
use std::task::{Poll, Waker};

use secale::{Context, Engine, Error, Task};

const BEHAVIOUR: &str = r#"
var 'x 0
patrol: fn { goal } {
    while { x < goal } { change! x + speed 'x  wait 1 }
    wait 2
    print name ++ " has arrived"
}"#;

/// The most operations that one script gets in a frame.
const FRAME_BUDGET: u64 = 10_000;

/// The number of the frame, and the scripts that wait for a later one.
#[derive(Default)]
struct Clock {
    frame: Cell<u64>,
    waiting: Cell<Vec<Waker>>,
}

impl Clock {
    async fn wait(self: Rc<Self>, frames: u64) {
        let end = self.frame.get().saturating_add(frames);
        std::future::poll_fn(|context| {
            if self.frame.get() >= end {
                return Poll::Ready(());
            }
            self.waiting.set([self.waiting.take(), vec![context.waker().clone()]].concat());
            Poll::Pending
        })
        .await
    }

    fn tick(&self) {
        self.frame.update(|frame| frame + 1);
        self.waiting.take().into_iter().for_each(Waker::wake);
    }
}

fn spawn(engine: &mut Engine, name: &str, script: &str) -> Result<(Context, Task<()>), Error> {
    let entity = engine.sandbox(&engine.context());
    entity.set("name", name)?;
    engine.eval_in::<()>(&entity, "speed: 1")?;
    engine.eval_in::<()>(&entity, BEHAVIOUR)?;
    let script = engine.load(&format!("{name}.rye"), script)?;
    Ok((entity.clone(), engine.run_async(&entity, &script)))
}

fn main() -> Result<(), Error> {
    let (mut engine, clock) = (Engine::new(), Rc::new(Clock::default()));
    let waited = clock.clone();
    engine.register_async("wait", move |frames: u64| waited.clone().wait(frames));

    let (guard, guard_walk) = spawn(&mut engine, "guard", "patrol 12")?;
    let (scout, scout_walk) = spawn(&mut engine, "scout", "patrol 4")?;
    // It never waits, and still takes only its share of each frame.
    let (_, mut pondering) = spawn(&mut engine, "sage", "forever { inc! 'x }")?;

    let mut walks = vec![guard_walk, scout_walk];
    while !walks.is_empty() {
        if clock.frame.get() == 3 {
            let faster = engine.load("guard.rye", "speed: 3")?;
            engine.reload(&guard, &faster)?;
        }
        let mut unfinished = Vec::new();
        for mut walk in walks {
            match walk.step(FRAME_BUDGET) {
                Poll::Pending => unfinished.push(walk),
                Poll::Ready(outcome) => outcome?,
            }
        }
        walks = unfinished;
        assert!(pondering.step(FRAME_BUDGET).is_pending());
        println!(
            "frame {}: guard at {}, scout at {}",
            clock.frame.get(),
            guard.get::<i64>("x")?,
            scout.get::<i64>("x")?
        );
        clock.tick();
    }
    assert_eq!((clock.frame.get(), guard.get::<i64>("x")?), (9, 12));
    Ok(())
}
