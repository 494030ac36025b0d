@ Two groups a turn, side by side, so that neither waits for its own last result.
@
@ r0 row     r1 out     r2 pixels left     r3 shuffles     r4 a group's bytes     r12 depth
@ q0, q1     stored bytes          q12   indexes of words     q15   a shift to the right
@ q8, q9     samples               q13   factors
@ q10, q11   low bits              q14   indexes of tops      q2    the depth's bits, at the top

.fpu neon

.macro shuffle first_low, first_high, second_low, second_high, low_indexes, high_indexes
    vtbl.8 \first_low, {{d0-d1}}, \low_indexes
    vtbl.8 \first_high, {{d0-d1}}, \high_indexes
    vtbl.8 \second_low, {{d2-d3}}, \low_indexes
    vtbl.8 \second_high, {{d2-d3}}, \high_indexes
.endm

    vld1.8 {{d24-d27}}, [r3]!
    vld1.8 {{d28-d29}}, [r3]
    .if {full}
        rsb r12, r12, #0
        vdup.16 q15, r12
        vmov.i8 q2, #0xFF
        vshl.u16 q2, q2, q15
        vmvn q2, q2
    .else
        sub r12, r12, #16
        vdup.16 q15, r12
    .endif

2:
    vld1.8 {{d0-d1}}, [r0], r4
    vld1.8 {{d2-d3}}, [r0], r4
    subs r2, r2, #16

    .if {split} && {eight}
        shuffle d16, d17, d18, d19, d28, d29
    .elseif {split}
        shuffle d20, d21, d22, d23, d24, d25
        shuffle d16, d17, d18, d19, d28, d29
        vmul.i16 q10, q10, q13
        vmul.i16 q11, q11, q13
        vsri.16 q8, q10, #8
        vsri.16 q9, q11, #8
    .else
        shuffle d16, d17, d18, d19, d24, d25
        vmul.i16 q8, q8, q13
        vmul.i16 q9, q9, q13
    .endif

    .if {eight}
        vuzp.8 q8, q9
        vst1.8 {{d18-d19}}, [r1]!
    .else
        .if {full}
            vshl.u16 q10, q8, q15
            vshl.u16 q11, q9, q15
            vbif q8, q10, q2
            vbif q9, q11, q2
        .else
            vshl.u16 q8, q8, q15
            vshl.u16 q9, q9, q15
        .endif
        .if {own} || {full}
            vrev16.8 q8, q8
            vrev16.8 q9, q9
        .endif
        vst1.8 {{d16-d19}}, [r1]!
    .endif
    bne 2b

@ The template is assembled once for each shape of work.
.purgem shuffle
