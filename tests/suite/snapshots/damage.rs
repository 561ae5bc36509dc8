//! Bytes that are not as they were written.

use secale::Limits;

use super::fixture::{FORMAT_1, empty_tenant};
use super::{Tenant, assert_has, sealed};

#[test]
fn every_truncation_is_refused() {
    let mut tenant = empty_tenant();
    for len in 0..FORMAT_1.len() {
        assert_has(&tenant.refusal_of(&FORMAT_1[..len]), &["damaged"]);
    }
    assert_has(&tenant.refusal_of(&[FORMAT_1, &[0]].concat()), &["damaged"]);
    tenant.restore(FORMAT_1).unwrap();
}

#[test]
fn every_flipped_bit_is_refused() {
    let (mut tenant, mut bytes) = (empty_tenant(), FORMAT_1.to_vec());
    for bit in 0..8 * bytes.len() {
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert_has(tenant.restore(&bytes).unwrap_err().message(), &["damaged"]);
        bytes[bit / 8] ^= 1 << (bit % 8);
    }
    tenant.restore(&bytes).unwrap();
}

#[test]
fn a_newer_format_and_other_files_are_named() {
    let mut newer = FORMAT_1[..FORMAT_1.len() - 4].to_vec();
    newer[8] = 2;
    assert_has(&empty_tenant().refusal_of(&sealed(newer)), &["format 2", "newer release"]);
    assert_has(&empty_tenant().refusal_of(b"SQLite format 3\0"), &["not a snapshot"]);
}

#[test]
fn a_truncation_with_a_good_checksum_changes_nothing() {
    let mut tenant = empty_tenant();
    for len in (9..FORMAT_1.len() - 4).step_by(7) {
        assert_has(&tenant.refusal_of(&sealed(FORMAT_1[..len].to_vec())), &["damaged"]);
    }
}

#[test]
fn a_change_with_a_good_checksum_is_refused_or_gives_a_tenant_that_works() {
    let Tenant { mut engine, .. } = empty_tenant();
    engine.set_output(std::io::sink());
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..1000 {
        let mut bytes = FORMAT_1[..FORMAT_1.len() - 4].to_vec();
        let place = random.usize(9..bytes.len());
        bytes[place] = if random.bool() { random.u8(..72) } else { bytes[place].wrapping_add(1) };
        let tenant = engine.sandbox_with(&engine.context(), Limits::default().max_ops(1000), ());
        if engine.restore(&tenant, &sealed(bytes)).is_err() {
            assert!(tenant.words().is_empty());
            continue;
        }
        accepted += 1;
        let _ = engine
            .eval_in::<()>(&tenant, "probe next-id  probe account/pay 1  for lc\\data { .probe }  broken 1");
        engine.snapshot(&tenant).unwrap();
    }
    assert!((100..900).contains(&accepted), "{accepted}");
}
