//! Random programs that keep changing what their words mean.
//!
//! A program is a list of choices among the rules of a small grammar, so it shrinks as any list does.

use proptest::collection::vec;
use proptest::prelude::*;

const PRELUDE: &str = r#"max-call-depth! 24
a: 1  b: 2.5  xs: { 3 1 2 }  s: "s"  d: d{ k 1 }  r: ref { 1 }
f: fn { a } { a + 1 }  g: fn { x y } { x * y }  h: does { a }
p: context { a: 10  f: fn { x } { x + a } }  q: context { b: 20  h: closure { } { inc! 'b } }
down: fn { n code } { either n = 0 { do code } { down n - 1 code } }
"#;

/// `$X` stands for one of the lines of X, or of its comma-separated words. The first choice of each ends soonest.
const GRAMMAR: &[(char, &str)] = &[
    ('N', "1, 0, 2, 3, -1, 7, 0.5, 9223372036854775807"),
    ('V', "a, b, a, b, x, y, xs, s, d, r"),
    ('F', "f, g, h"),
    ('C', "p, q, p, q, current, ( parent? ), ( context { a: 5 } ), ( clone p )"),
    (
        'B',
        "if, either, loop, while, for, map, inc, _+, _<, _=, _*, first, do, switch, return, not, inc!, var, and, nth, length?, fix, until, cases, mth",
    ),
    ('W', "$V, $V, $F, $F, $B"),
    ('O', "+, -, *, +, //, %, /, ++, ->"),
    ('R', "<, =, >, <=, >=, !="),
    (
        'T',
        r"true
        ( $A $R $A )
        ( $V $R $N )
        ( not $T )
        ( not ( $A $R $A ) )
        ( all { $T $T } )
        ( any { $T $T } )
        ( $T .and $T )
        ( or $T $T )
        $A",
    ),
    ('A', r#"$N, $V, $V, $V, ( $E ), h, p/a, q/b, @/a, d/k, "k", [ $A $A ], ?$F"#),
    (
        'L',
        r"$N
        fn { } { $S }
        fn { x } { $S $E }
        fn { a b } { $S $E }
        closure { y } { $S $E }
        pfn { x } { $E }
        modder { } { $S }
        fn\in { } $C { $E }
        ?$B
        partial ?_- { _ 1 }
        $A",
    ),
    (
        'E',
        r#"$A
        $A $O $A
        $A $O $N
        $A $O $A $O $A
        $F $A $A
        f $E
        $A .$F $A
        $E |$F $A
        $E |$O $A
        p/f $A
        q/$F $A
        inc $A
        first xs
        $A .second
        nth $A $A
        length? $A
        either $T { $E } { $S $E }
        if $T { $E }
        switch $A { 1 { $E } 2 { $S } _ { $E } }
        map xs { $O $A }
        filter xs { ::x $T }
        reduce xs 'y { $O y }
        do { $S $E }
        do\in $C { $S $E }
        do\inx $C { $E }
        do\inside $C { $S $E }
        private { $S $E }
        down 20 { $E }
        ( $E ) |fix { $E }
        ( $A -> $A |fix { $E } )
        ( d -> "z" |fix { $S $N } )
        ( xs -> $N |fix { $A } )
        ( $E ) |^fix { $E }
        ( $E ) |fix\either { $E } { ::x $E }
        cases $A { { $T } { $E } { $A } { $O $A } _ { $S $E } }
        cases 0 { _ { + 1 } { $S $T } { ::x $E } _ { + 2 } }
        mth { $V + $N * $V - ( $V // 2 ) / $N % 3 }
        mth { a * b - $N }
        append! $A '$V
        update! '$V 0 $A
        $A -> $A |fix { .status? , $E } |$O $A
        failure 1
        fail 1
        $A |^check 2
        with $A { $O $A , $O $A }
        ( try { $E } |fix { 0 } )
        $W:: $A
        inc! '$V
        change! $A '$W"#,
    ),
    (
        'S',
        r#"print $A
        print $E
        print $E
        $S $S
        $S $S $S
        $V:: $E
        g:: fn { x y } { $V:: $E $E }
        loop 5 { ::x print f x print $F x $A }
        $V:: $V $O $A
        $V:: $V $O $A
        $E ::$V
        $W: $A
        var '$W $A
        const '$V $A
        $F:: $L
        $W:: $L
        change! $L '$F
        unset! '$W
        set $A '$W
        inc! '$V
        append! $A '$V
        update! '$V 0 $A
        print [ ( $V:: $A ) ( append! $A '$V $N ) ]
        print ( xs:: [ $N ] ) ++ ( update! 'xs 0 $A  append! $A 'xs  [ $N ] )
        d:: change d "k" $A
        on-change '$V { print $A }
        bind! $C $C |disarm
        bind! p q |disarm
        bind! q p |disarm
        anchor! $C |disarm
        unbind p
        p:: context { $S }
        q:: extends $C { $S }
        do\inside $C { $W:: $L }
        cc $C $S ccb
        if $T { $S }
        either $T { $S } { $S }
        loop 3 { $S }
        loop 3 { ::x $S }
        loop 70 { ::y if y = 66 { $S } $E }
        g:: fn { x y } { $E } loop 70 { ::y prn ( g y $A |fix { $N } ) }
        g:: fn { x y } { if y % 3 = 0 { ^fail 1 } $E } loop 140 { ::y prn ( g $A y |fix { $E } ) }
        f:: fn { y } { nth xs y % 5 } g:: fn { x y } { f y |^check 2 ::x $E } loop 99 { ::y prn ( g 0 y |fix { 0 } ) }
        g:: fn { x y } { ( nth x 'a ) + length? y } loop 330 { g p xs } print g $C $A
        for xs { ::$V $S }
        y:: 0 while { y < 3 } { y:: y + 1 $S }
        y:: 0 print until { y > 2 } { y:: y + 1 $S $E }
        print fold\do xs 'y $A { $S $E }
        for\pos xs 'y { $S }
        if $T { return $A }
        print apply fn { } { 1 $O forever { ::y ^if y > 2 { $E } $S } } { }
        print apply fn { } { [ forever { ::y when y { > 1 } { return $E } $S } $E ] } { }
        ^if $T { $E }
        defer { $S }
        try { $S }
        try { $S }
        apply fn { } { $S $S } { }"#,
    ),
];

fn expand(text: &str, choices: &mut impl Iterator<Item = u8>, program: &mut String) {
    let mut characters = text.trim().chars();
    while let Some(character) = characters.next() {
        if character == '$' {
            let name = characters.next();
            let (_, rules) = GRAMMAR.iter().find(|(known, _)| Some(*known) == name).unwrap();
            let rules: Vec<_> = rules.split(if rules.contains('\n') { '\n' } else { ',' }).collect();
            expand(rules[usize::from(choices.next().unwrap_or(0)) % rules.len()], choices, program);
        } else {
            program.push(character);
        }
    }
}

/// Each part runs three times, so that its compiled code meets what the other parts have changed.
pub fn programs() -> impl Strategy<Value = String> {
    vec(vec(any::<u8>(), 0..48), 1..8).prop_map(|parts| {
        let mut program = format!("{PRELUDE}for {{ 1 2 3 }} {{\n");
        for choices in parts {
            expand("probe try { $S $E }", &mut choices.into_iter(), &mut program);
            program.push('\n');
        }
        program + "}\nprobe [ ?a ?b ?xs ?s ?d ?r ]"
    })
}
