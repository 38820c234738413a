#include "go_asm.h"
#include "textflag.h"

// Y0 to Y4 are scratch.
#define SUM       Y5
#define LEAST     Y6
#define MOST      Y7
#define OUT       Y8
#define LIT       Y9
#define SIGNATURE Y10
#define CENTRE    Y11
#define LOWEST    Y12
#define HIGHEST   Y13
#define LOW10     Y14
#define HIGH10    Y15

// BEGIN takes the result in DI and the limits in AX.
#define BEGIN \
	VMOVDQU  limits_centre(AX), CENTRE       \
	VMOVDQU  limits_lowest(AX), LOWEST       \
	VMOVDQU  limits_highest(AX), HIGHEST     \
	VPCMPEQW LEAST, LEAST, LEAST             \
	VPSRLD   $22, LEAST, LOW10               \
	VPSLLD   $16, LOW10, HIGH10              \
	VPXOR    MOST, MOST, MOST                \
	VPXOR    OUT, OUT, OUT                   \
	VPXOR    LIT, LIT, LIT                   \
	VPXOR    SIGNATURE, SIGNATURE, SIGNATURE \
	MOVQ     $const_bandRows, R8

#define END \
	VMOVDQU LEAST, band_least(DI)         \
	VMOVDQU MOST, band_most(DI)           \
	VMOVDQU OUT, band_out(DI)             \
	VMOVDQU LIT, band_bright(DI)          \
	VMOVDQU SIGNATURE, band_signature(DI) \
	VZEROUPPER

// COUNT takes 16 samples. A comparison gives -1 where it holds.
#define COUNT(v) \
	VPMINUW  v, LEAST, LEAST          \
	VPCMPGTW v, LOWEST, Y3            \
	VPCMPGTW HIGHEST, v, Y4           \
	VPOR     Y3, Y4, Y3               \
	VPSUBW   Y3, OUT, OUT             \
	VPCMPGTW limits_bright(AX), v, Y3 \
	VPSUBW   Y3, LIT, LIT             \
	VPSUBW   CENTRE, v, v             \
	VPABSW   v, v                     \
	VPMAXUW  v, MOST, MOST            \
	VPADDW   v, SUM, SUM

// SIGN multiplies by 33 and adds, so that the place of each word counts.
#define SIGN(v) \
	VPSLLD $5, SIGNATURE, Y3       \
	VPADDD v, SIGNATURE, SIGNATURE \
	VPADDD Y3, SIGNATURE, SIGNATURE

// OUTER takes the first and third samples of each v210 word: chroma in the even words, luma in the odd.
#define OUTER(words) \
	VPSRLD $4, words, Y3    \
	VPAND  HIGH10, Y3, Y3   \
	VPAND  LOW10, words, Y2 \
	VPOR   Y3, Y2, Y2       \
	COUNT(Y2)

// V210 takes 64 bytes. The middle samples are the other way round, so their words swap.
#define V210(at) \
	VMOVDQU at(BX), Y0      \
	VMOVDQU (at+32)(BX), Y1 \
	SIGN(Y0)                \
	SIGN(Y1)                \
	OUTER(Y0)               \
	OUTER(Y1)               \
	VPSRLD  $10, Y0, Y0     \
	VPSLLD  $6, Y1, Y1      \
	VPAND   LOW10, Y0, Y0   \
	VPAND   HIGH10, Y1, Y1  \
	VPOR    Y0, Y1, Y0      \
	VPSHUFD $0xb1, Y0, Y0   \
	COUNT(Y0)

// UYVY takes 16 bytes, and turns Cb Y Cr Y into Cb Cr Y Y.
#define UYVY(at) \
	VPMOVZXBW at(BX), Y0    \
	SIGN(Y0)                \
	VPSLLW    $2, Y0, Y0    \
	VPSHUFLW  $0xd8, Y0, Y0 \
	VPSHUFHW  $0xd8, Y0, Y0 \
	COUNT(Y0)

// func scanV210(b *band, l *limits, rows *byte, stride, tiles int)
TEXT ·scanV210(SB), NOSPLIT, $0-40
	MOVQ b+0(FP), DI
	MOVQ l+8(FP), AX
	MOVQ rows+16(FP), SI
	BEGIN

row:
	MOVQ SI, BX
	LEAQ band_sums(DI), DX
	MOVQ tiles+32(FP), CX

tile:
	VMOVDQU (DX), SUM
	V210(0)
	V210(64)
	VMOVDQU SUM, (DX)
	ADDQ    $128, BX
	ADDQ    $32, DX
	DECQ    CX
	JNZ     tile
	ADDQ    stride+24(FP), SI
	DECQ    R8
	JNZ     row
	END
	RET

// func scanUYVY(b *band, l *limits, rows *byte, stride, tiles int)
TEXT ·scanUYVY(SB), NOSPLIT, $0-40
	MOVQ b+0(FP), DI
	MOVQ l+8(FP), AX
	MOVQ rows+16(FP), SI
	BEGIN

row:
	MOVQ SI, BX
	LEAQ band_sums(DI), DX
	MOVQ tiles+32(FP), CX

tile:
	VMOVDQU (DX), SUM
	UYVY(0)
	UYVY(16)
	UYVY(32)
	UYVY(48)
	UYVY(64)
	UYVY(80)
	VMOVDQU SUM, (DX)
	ADDQ    $96, BX
	ADDQ    $32, DX
	DECQ    CX
	JNZ     tile
	ADDQ    stride+24(FP), SI
	DECQ    R8
	JNZ     row
	END
	RET
