//go:build !purego

#include "textflag.h"

// func hasAVX2() bool
TEXT ·hasAVX2(SB), NOSPLIT, $0-1
	MOVB $0, ret+0(FP)
	XORL AX, AX
	CPUID
	CMPL AX, $7          // the highest leaf
	JB   done
	MOVL $1, AX
	CPUID
	BTL  $27, CX         // OSXSAVE
	JCC  done
	XORL CX, CX
	XGETBV
	ANDL $6, AX          // the system saves the vector registers
	CMPL AX, $6
	JNE  done
	MOVL $7, AX
	XORL CX, CX
	CPUID
	BTL  $5, BX          // AVX2
	SETCS ret+0(FP)

done:
	RET

// ZEROS sets bits of AX for the zero bytes or pairs of v, and the flags from AX.
#define ZEROS(compare, v) \
	compare   Y1, v, v; \
	VPMOVMSKB v, AX;    \
	TESTL     AX, AX

// func indexVector(data []byte) int
TEXT ·indexVector(SB), NOSPLIT, $0-32
	MOVQ     data_base+0(FP), DI
	MOVQ     data_len+8(FP), CX
	MOVQ     DI, SI
	LEAQ     -34(DI)(CX*1), DX   // where the last vector starts
	LEAQ     -96(DX), BX         // where the last run of four starts
	VPCMPEQB Y6, Y6, Y6
	VPABSB   Y6, Y0              // every byte 1
	VPSLLW   $8, Y0, Y2
	VPXOR    Y2, Y6, Y6          // every pair of bytes ff fe
	VPXOR    Y1, Y1, Y1
	JMP      fourIfRoom

	// Wherever a start code lies, it has 00 00 or 00 01 at an odd offset. Other data seldom has.
four:
	VPAND   1(SI), Y6, Y2
	VPAND   33(SI), Y6, Y3
	VPAND   65(SI), Y6, Y4
	VPAND   97(SI), Y6, Y5
	VPMINUW Y3, Y2, Y2
	VPMINUW Y5, Y4, Y4
	VPMINUW Y4, Y2, Y2
	ZEROS(VPCMPEQW, Y2)
	JNZ     one
	ADDQ    $128, SI

fourIfRoom:
	CMPQ SI, BX
	JLS  four

	// This makes byte i of Y2 zero where a start code begins at i(SI).
one:
	CMPQ    SI, DX
	CMOVQHI DX, SI               // the last vector overlaps the one before
	VPXOR   2(SI), Y0, Y2
	VPOR    1(SI), Y2, Y2
	VPOR    (SI), Y2, Y2
	ZEROS(VPCMPEQB, Y2)
	JNZ     found
	CMPQ    SI, DX
	LEAQ    32(SI), SI
	JNE     fourIfRoom
	MOVQ    $-1, ret+24(FP)
	VZEROUPPER
	RET

found:
	BSFL AX, AX
	SUBQ DI, SI
	ADDQ SI, AX
	MOVQ AX, ret+24(FP)
	VZEROUPPER
	RET
