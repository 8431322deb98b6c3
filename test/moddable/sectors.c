/* Cuts the power at every word that wirebind_sectors.h writes or erases, and then saves on. Prints its cuts and its moves. */
#include <assert.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include "wirebind_sectors.h"

enum { kKeys = 3, kSaves = 70, kEraseSteps = 8 };
static const uint32_t kSizes[kKeys] = {13, 300, 130};

static uint32_t gFlash[2 * kSectorBytes / 4];
static const uint8_t *const kArea = (const uint8_t *)gFlash;
static int gStepsLeft = -1;
static jmp_buf gCut;

static int isCut(void) { return gStepsLeft >= 0 && !gStepsLeft--; }

static void eraseSector(const uint8_t *sector) {
  uint32_t *words = (uint32_t *)sector;
  for (int step = 0; step < kEraseSteps; step++) {
    if (isCut()) longjmp(gCut, 1);
    for (int i = 0; i < kSectorBytes / 4; i++) words[i] |= step < kEraseSteps - 1 ? rand() & rand() & rand() : ~0u;
  }
}

static void writeFlash(const uint8_t *to, const void *from, uint32_t count) {
  for (uint32_t i = 0; i < count / 4; i++) {
    const int cut = isCut();
    ((uint32_t *)to)[i] &= ((const uint32_t *)from)[i] | (cut ? rand() : 0);
    if (cut) longjmp(gCut, 1);
  }
}

static int save(uint32_t key, uint32_t size, uint8_t fill) {
  static uint32_t room[kSectorBytes];
  Entry *entry = (Entry *)room;
  *entry = (Entry){0, key, size};
  memset(entry->value, fill, size);
  return storeEntry(kArea, entry);
}

/* 0 for a key that has no value. */
static uint8_t load(uint32_t key) {
  const Entry *entry = findEntry(kArea, key);
  assert(!entry || (entry->size == kSizes[key] && !memcmp(entry->value, entry->value + 1, entry->size - 1)));
  return entry ? entry->value[0] : 0;
}

int main(void) {
  static uint32_t before[sizeof(gFlash) / 4], cuts;
  static uint8_t expected[kKeys];
  /* What an earlier, larger firmware has left. */
  for (uint32_t i = 0; i < sizeof(gFlash) / 4; i++) gFlash[i] = rand();
  for (volatile int n = 1; n <= kSaves; n++) {
    const uint32_t key = n % 7 ? 1 + n % 2 : 0;
    memcpy(before, gFlash, sizeof(gFlash));
    for (volatile int steps = 0;; steps++, cuts++) {
      memcpy(gFlash, before, sizeof(gFlash));
      gStepsLeft = steps;
      if (!setjmp(gCut)) {
        assert(save(key, kSizes[key], n));
        break;
      }
      const uint8_t found = load(key);
      assert(found == expected[key] || found == n);
      const uint32_t next = (key + 1) % kKeys, third = (key + 2) % kKeys;
      assert(load(next) == expected[next] && save(next, kSizes[next], 0xff));
      assert(load(key) == found && load(next) == 0xff && load(third) == expected[third]);
    }
    gStepsLeft = -1;
    expected[key] = n;
  }
  assert(!save(9, kSectorBytes - 400, 1));
  for (int key = 0; key < kKeys; key++) assert(load(key) == expected[key]);
  printf("%u %u\n", cuts, generationOf(liveSector(kArea)));
}
