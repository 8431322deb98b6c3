/*
 * Values by key in two sectors of NOR flash, where a power cut leaves a value old or new and the others as they were.
 * Entries are only ever added to the live sector. When one does not fit, or a cut has left part of one, the latest of
 * each key move to the other sector, whose header is written last.
 */
#ifndef WIREBIND_SECTORS_H
#define WIREBIND_SECTORS_H

#include <stddef.h>
#include <string.h>

#include "wirebind_queue.h"

enum { kSectorBytes = 4096 };

/* The file that includes this defines them. `from` is in RAM, and all is aligned to words. */
static void eraseSector(const uint8_t *sector);
static void writeFlash(const uint8_t *to, const void *from, uint32_t count);

/* A write or an erase that was cut leaves bits set in both words, so that they no longer complement each other. */
typedef struct {
  uint32_t generation, complement;
} SectorHeader;

/* The CRC is of all that follows it. */
typedef struct {
  uint32_t crc, key, size;
  uint8_t value[];
} Entry;

static uint32_t entryBytes(uint32_t size) {
  return sizeof(Entry) + ((size + 3) & ~3u);
}

static uint32_t crcOfEntry(const Entry *entry) {
  return wirebindCrc((const uint8_t *)&entry->key, sizeof(Entry) - sizeof(entry->crc) + entry->size);
}

/* 0 for a sector that holds nothing. */
static uint32_t generationOf(const uint8_t *sector) {
  const SectorHeader *header = (const SectorHeader *)sector;
  return header->generation == ~header->complement ? header->generation : 0;
}

static const uint8_t *liveSector(const uint8_t *area) {
  return generationOf(area + kSectorBytes) > generationOf(area) ? area + kSectorBytes : area;
}

/* The whole entry at an offset, or NULL. */
static const Entry *entryAt(const uint8_t *sector, uint32_t at) {
  const Entry *entry = (const Entry *)(sector + at);
  if (at + sizeof(Entry) > kSectorBytes || entry->size > kSectorBytes - at - sizeof(Entry)) return NULL;
  return entry->crc == crcOfEntry(entry) ? entry : NULL;
}

/* Where a sector's whole entries end. */
static uint32_t endOf(const uint8_t *sector) {
  uint32_t at = sizeof(SectorHeader);
  for (const Entry *entry; generationOf(sector) && (entry = entryAt(sector, at));) at += entryBytes(entry->size);
  return at;
}

static const Entry *latestOf(const uint8_t *sector, uint32_t end, uint32_t key) {
  const Entry *latest = NULL, *entry;
  for (uint32_t at = sizeof(SectorHeader); at < end; at += entryBytes(entry->size))
    if ((entry = (const Entry *)(sector + at))->key == key) latest = entry;
  return latest;
}

static const Entry *findEntry(const uint8_t *area, uint32_t key) {
  return latestOf(liveSector(area), endOf(liveSector(area)), key);
}

static int isErased(const uint8_t *sector, uint32_t at, uint32_t count) {
  if (count > kSectorBytes - at) return 0;
  while (count && sector[at + count - 1] == 0xff) count--;
  return !count;
}

/* Through RAM, since flash cannot be read while it is written. Returns whether the entry is there now. */
static int putEntry(const uint8_t *sector, uint32_t at, const Entry *entry) {
  uint32_t words[32];
  const uint32_t bytes = entryBytes(entry->size);
  if (!isErased(sector, at, bytes)) return 0;
  for (uint32_t done = 0, count; done < bytes; done += count) {
    count = bytes - done < sizeof(words) ? bytes - done : sizeof(words);
    writeFlash(sector + at + done, memcpy(words, (const uint8_t *)entry + done, count), count);
  }
  return entryAt(sector, at) != NULL;
}

/* `added` takes entryBytes of its size. Returns 0, with every value as it was, if it has no room or the flash is worn. */
static int storeEntry(const uint8_t *area, Entry *added) {
  const uint8_t *live = liveSector(area), *other = live == area ? area + kSectorBytes : area;
  const uint32_t end = endOf(live);
  added->crc = crcOfEntry(added);
  if (generationOf(live) && putEntry(live, end, added)) return 1;

  eraseSector(other);
  uint32_t to = sizeof(SectorHeader);
  const Entry *entry;
  for (uint32_t at = sizeof(SectorHeader); at < end; at += entryBytes(entry->size)) {
    entry = (const Entry *)(live + at);
    if (entry->key == added->key || entry != latestOf(live, end, entry->key)) continue;
    if (!putEntry(other, to, entry)) return 0;
    to += entryBytes(entry->size);
  }
  if (!putEntry(other, to, added)) return 0;
  const SectorHeader header = {generationOf(live) + 1, ~(generationOf(live) + 1)};
  writeFlash(other, &header, sizeof(header));
  return generationOf(other) == header.generation;
}

#endif
