/* Start-up and an instruction counter for the XS test host on QEMU's mps2-an385. Files go through semihosting. */
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>

extern void _start(void);

static void fault(void) { exit(3); }

__attribute__((section(".vectors"), used)) static void *const kVectors[] = {(void *)0x20400000, _start, fault, fault};

/* With `-icount shift=0` an instruction takes 1 ns, and this timer counts down at 25 MHz. */
uint32_t hostCost(void) {
  volatile uint32_t *const timer = (volatile uint32_t *)0x40000000;
  if (!timer[0]) {
    timer[1] = timer[2] = UINT32_MAX;
    timer[0] = 1;
  }
  return ~timer[1] * 40;
}

uint32_t hostMallocBytes(void) { return mallinfo().uordblks; }
