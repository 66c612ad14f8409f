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

// CANDIDATES makes byte i of v zero where a start code begins at at+i(SI).
#define CANDIDATES(at, v) \
	VPXOR (at+2)(SI), Y0, v; \
	VPOR  (at+1)(SI), v, v;  \
	VPOR  (at)(SI), v, v

// ZEROS sets a bit of AX for each zero byte of v, and the flags from AX.
#define ZEROS(v) \
	VPCMPEQB  Y1, v, v; \
	VPMOVMSKB v, AX;    \
	TESTL     AX, AX

// func indexVector(data []byte) int
TEXT ·indexVector(SB), NOSPLIT, $0-32
	MOVQ     data_base+0(FP), DI
	MOVQ     data_len+8(FP), CX
	MOVQ     DI, SI
	LEAQ     -34(DI)(CX*1), DX   // where the last vector starts
	LEAQ     -96(DX), BX         // where the last run of four starts
	VPCMPEQB Y0, Y0, Y0
	VPABSB   Y0, Y0              // every byte 1
	VPXOR    Y1, Y1, Y1
	JMP      fourIfRoom

four:
	CANDIDATES(0, Y2)
	CANDIDATES(32, Y3)
	CANDIDATES(64, Y4)
	CANDIDATES(96, Y5)
	VPMINUB Y3, Y2, Y2
	VPMINUB Y5, Y4, Y4
	VPMINUB Y4, Y2, Y2
	ZEROS(Y2)
	JNZ     one                  // to learn which of the four it was
	ADDQ    $128, SI

fourIfRoom:
	CMPQ SI, BX
	JLS  four

one:
	CMPQ    SI, DX
	CMOVQHI DX, SI               // the last vector overlaps the one before
	CANDIDATES(0, Y2)
	ZEROS(Y2)
	JNZ     found
	CMPQ    SI, DX
	LEAQ    32(SI), SI
	JNE     one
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
