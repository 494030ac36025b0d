@ Sixteen pixels a turn, into a plane for each colour in q8 to q10.
@
@ r0 row     r1 chroma     r2 out     r3 pixels left     r12 weights
@ d4 black     d5 128     d6 the four weights of colour     d7 that of brightness
@ q11, q12 even and odd brightness     q13, q14 Cb and Cr, and then with q15 the colours' terms

.fpu neon

.macro centre even, odd, cb, cr
    vsubl.u8 q11, \even, d4
    vsubl.u8 q12, \odd, d4
    vsubl.u8 q13, \cb, d5
    vsubl.u8 q14, \cr, d5
.endm

.macro plane even, odd, term
    vadd.i16 q0, q11, \term
    vadd.i16 q1, q12, \term
    vqrshrun.s16 \even, q0, #5
    vqrshrun.s16 \odd, q1, #5
    vzip.8 \even, \odd
.endm

    vld1.16 {{d6}}, [r12]!
    vld1.16 {{d7[]}}, [r12]!
    vld1.8 {{d4[]}}, [r12]
    vmov.i8 d5, #128

2:
    subs r3, r3, #16
    .if {rgb565}
        @ The low bytes go to q0, and the high ones to q1.
        vld2.8 {{d0-d3}}, [r0]!
        vmov q8, q1
        vshl.i8 q9, q1, #5
        vshl.i8 q10, q0, #3
        vsri.8 q9, q0, #3
        vsri.8 q8, q8, #5
        vsri.8 q10, q10, #5
        vsri.8 q9, q9, #6
    .else
        .if {nv12}
            vld2.8 {{d0, d1}}, [r0]!
            vld2.8 {{d2, d3}}, [r1]!
            centre d0, d1, d2, d3
        .elseif {uyvy}
            vld4.8 {{d0-d3}}, [r0]!
            centre d1, d3, d0, d2
        .else
            vld4.8 {{d0-d3}}, [r0]!
            centre d0, d2, d1, d3
        .endif
        .irp centred, q11, q12, q13, q14
            vshl.i16 \centred, \centred, #7
        .endr
        vqrdmulh.s16 q11, q11, d7[0]
        vqrdmulh.s16 q12, q12, d7[0]
        vqrdmulh.s16 q15, q13, d6[1]
        vqrdmulh.s16 q0, q14, d6[2]
        vqrdmulh.s16 q14, q14, d6[0]
        vqrdmulh.s16 q13, q13, d6[3]
        vadd.i16 q15, q15, q0
        plane d16, d17, q14
        plane d18, d19, q15
        plane d20, d21, q13
    .endif
    vst3.8 {{d16, d18, d20}}, [r2]!
    vst3.8 {{d17, d19, d21}}, [r2]!
    bne 2b

.purgem centre
.purgem plane
