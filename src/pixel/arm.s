@ A template for `asm!` in arm.rs: single braces are its constants, double ones register lists.
@
@ r0 source     r1 destination     r2 pixels left     r3 gather table     r12 scale table
@ d0-d7         sixteen pixels in
@ d16-d21       eight pixels out (q8-q10)
@ d22-d27       gather indexes
@ q4, q14, q15  scale factors, or the constants for ten bits to eight

.fpu neon

@ Puts bits 9:2, 19:12 and 29:22 of each word in bytes 0, 1 and 2.
.macro ten_to_eight first, second
    vshr.u32 q8, \first, #4
    vshr.u32 q9, \second, #4
    vshl.u16 \first, \first, q14
    vshl.u16 \second, \second, q14
    vbit \first, q8, q15
    vbit \second, q9, q15
.endm

@ Turns samples whose ten bits are at the top into big-endian output.
.macro finish_samples registers:vararg
    .irp samples, \registers
        .if {ten_to_ten}
            vshr.u16 \samples, \samples, #6
        .else
            vsri.16 \samples, \samples, #10
        .endif
    .endr
    .irp samples, \registers
        vrev16.8 \samples, \samples
    .endr
.endm

@ Gathers, finishes and stores the eight pixels in registers `first` to `last`.
.macro eight_pixels first, last
    vtbl.8 d16, {{\first-\last}}, d22
    .if {to} >= 2
        vtbl.8 d17, {{\first-\last}}, d23
    .endif
    .if {to} >= 3
        vtbl.8 d18, {{\first-\last}}, d24
    .endif
    .if {to} == 6
        vtbl.8 d19, {{\first-\last}}, d25
        vtbl.8 d20, {{\first-\last}}, d26
        vtbl.8 d21, {{\first-\last}}, d27
    .endif

    .if {ten_to_ten} || {ten_to_sixteen}
        vmul.i16 q8, q8, q4
        .if {to} == 6
            vmul.i16 q9, q9, q14
            vmul.i16 q10, q10, q15
            finish_samples q8, q9, q10
        .else
            finish_samples q8
        .endif
    .endif

    .if {to} == 1
        vst1.8 {{d16}}, [r1]!
    .elseif {to} == 2
        vst1.8 {{d16-d17}}, [r1]!
    .elseif {to} == 3
        vst1.8 {{d16-d18}}, [r1]!
    .else
        vst1.8 {{d16-d19}}, [r1]!
        vst1.8 {{d20-d21}}, [r1]!
    .endif
.endm

    vld1.8 {{d22-d25}}, [r3]!
    vld1.8 {{d26-d27}}, [r3]
    .if {ten_to_eight}
        @ Right by 2 in the low half of a word, and by 6 in the high half.
        vmvn.i16 q14, #1
        vmvn.i16 q15, #5
        vsli.32 q14, q15, #16
        vmov.i32 q15, #0xFF00
    .else
        vld1.16 {{d8-d9}}, [r12]!
        vld1.16 {{d28-d31}}, [r12]
    .endif

2:
    @ Whole 64-bit elements: vld3.8 and vld4.8 may read Device memory a byte at a time.
    vld1.64 {{d0-d3}}, [r0:128]!
    .if {from} == 3
        vld1.64 {{d4-d5}}, [r0:128]!
    .else
        vld1.64 {{d4-d7}}, [r0:128]!
    .endif
    subs r2, r2, #16

    .if {ten_to_eight} && {to} == 1
        .irp words, q0, q1, q2, q3
            vshl.i16 \words, \words, #6
        .endr
    .elseif {ten_to_eight}
        ten_to_eight q0, q1
        ten_to_eight q2, q3
    .endif

    .if {copy} && {from} == 3
        vst1.8 {{d0-d3}}, [r1]!
        vst1.8 {{d4-d5}}, [r1]!
    .elseif {copy}
        vst1.8 {{d0-d3}}, [r1]!
        vst1.8 {{d4-d7}}, [r1]!
    .elseif {from} == 3
        eight_pixels d0, d2
        eight_pixels d3, d5
    .else
        eight_pixels d0, d3
        eight_pixels d4, d7
    .endif
    bne 2b

@ The template is assembled once for each shape of work.
.purgem ten_to_eight
.purgem finish_samples
.purgem eight_pixels
