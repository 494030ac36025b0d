@ Sixteen bytes of each row a turn. A lane serves a red or blue pixel, and the green one after it.
@
@ r0-r4 rows     r5 out     r8 bytes left     r10 two samples' bytes     r12 white, and then a step
@
@ The samples, by their column from the red or blue pixel:
@           -2   -1    0    1    2    3
@   top               d18  d19
@   above   d6   d7   d8   d9   d10  d11
@   row     d0   d1   d2   d3   d4   d5
@   below   d12  d13  d14  d15  d16  d17
@   bottom            d20  d21

.fpu neon

.macro load_row row, a, b, c, d, e, f
    vld2.{bits} {{\a, \b}}, [\row], r10
    vld2.{bits} {{\c, \d}}, [\row], r10
    vld2.{bits} {{\e, \f}}, [\row], r12
.endm

@ sum = (shared + 4 * sum - along) * 2 + athwart, with `shared` in q7.
.macro correct_at_green sum, along, athwart
    vshl.i{wide} \sum, \sum, #2
    vadd.i{wide} \sum, \sum, q7
    vsub.i{wide} \sum, \sum, \along
    vadd.i{wide} \sum, \sum, \sum
    vadd.i{wide} \sum, \sum, \athwart
.endm

@ Rounds and clamps the sums into planes of even and odd pixels. Green is d18 and d19.
.macro narrow own_even, own_odd, third_even, third_odd
    vmov \own_even, d2
    vqrshrun.s{wide} \own_odd, q4, #(1 + 3 * {fine})
    vqrshrun.s{wide} d18, q3, #(2 + {fine})
    vmov d19, d3
    vqrshrun.s{wide} \third_even, q11, #(2 + 2 * {fine})
    vqrshrun.s{wide} \third_odd, q13, #(1 + 3 * {fine})
.endm

    vdup.16 q15, r12
    mov r12, #(16 - {bits} / 2)
    add r0, r0, r10
    add r4, r4, r10

2:
    load_row r1, d6, d7, d8, d9, d10, d11
    load_row r3, d12, d13, d14, d15, d16, d17
    load_row r2, d0, d1, d2, d3, d4, d5
    .if {fine}
        vld2.{bits} {{d18, d19}}, [r0]!
        vld2.{bits} {{d20, d21}}, [r4]!
    .endif
    subs r8, r8, #16

    @ Above plus below, in columns -1 to 2.
    vaddl.u{bits} q11, d7, d13
    vaddl.u{bits} q12, d8, d14
    vaddl.u{bits} q13, d9, d15
    vaddl.u{bits} q14, d10, d16
    @ At red or blue, q3 is the greens and q11 the diagonals. At green, q4 is across and q13 down.
    vaddl.u{bits} q3, d1, d3
    vaddl.u{bits} q4, d2, d4
    vadd.i{wide} q11, q11, q13
    vadd.i{wide} q3, q3, q12

    .if {fine}
        @ At red or blue, with the curvature in q8.
        vshll.u{bits} q8, d2, #2
        vaddl.u{bits} q5, d0, d4
        vaddl.u{bits} q6, d18, d20
        vsub.i{wide} q8, q8, q5
        vadd.i{wide} q3, q3, q3
        vsub.i{wide} q8, q8, q6
        vadd.i{wide} q11, q11, q11
        vadd.i{wide} q3, q3, q8
        vadd.i{wide} q11, q11, q8
        vadd.i{wide} q11, q11, q11
        vadd.i{wide} q11, q11, q8

        @ At green, with two steps across in q5 and two steps down in q6.
        vshll.u{bits} q7, d3, #2
        vadd.i{wide} q14, q14, q12
        vaddw.u{bits} q7, q7, d3
        vaddl.u{bits} q5, d1, d5
        vaddl.u{bits} q6, d19, d21
        vsub.i{wide} q7, q7, q14
        correct_at_green q4, q5, q6
        correct_at_green q13, q6, q5
    .endif

    .if {blue}
        narrow d20, d21, d16, d17
    .else
        narrow d16, d17, d20, d21
    .endif
    vzip.{bits} d16, d17
    vzip.{bits} d18, d19
    vzip.{bits} d20, d21
    .if {fine} && {bits} == 16
        .irp plane, q8, q9, q10
            vmin.u16 \plane, \plane, q15
        .endr
    .endif
    vst3.{bits} {{d16, d18, d20}}, [r5]!
    vst3.{bits} {{d17, d19, d21}}, [r5]!
    bne 2b

.purgem load_row
.purgem correct_at_green
.purgem narrow
