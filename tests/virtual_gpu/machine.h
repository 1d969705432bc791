/* Runs a translated kernel. A thread is a struct and a place to go on from, so that it can stop at
   a barrier or a shuffle. Blocks run in turn; a block's threads in an order that flips at each stop.
   The translation defines REGISTERS, LOCAL_BYTES, STATIC_SHARED_BYTES and CONSTANT_BYTES. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32; typedef uint64_t u64;
typedef int8_t s8; typedef int16_t s16; typedef int32_t s32; typedef int64_t s64;
typedef unsigned __int128 u128; typedef __int128 s128; typedef float f32; typedef double f64;

enum { RUNNING, AT_WARP, AT_BLOCK, ENDED };
enum { ILLEGAL_ADDRESS = 700, ASSERTION = 710, DIVERGED = 715, MISALIGNED = 716, LAUNCH_FAILED = 719 };
#define JUNK 0xCD

typedef struct {
  u64 r[REGISTERS], offered[2]; /* to the warp; two, so that one wait serves an exchange */
  u8 local[LOCAL_BYTES] __attribute__((aligned(16)));
  u32 tid[3], lane, state, turn;
  void *resume;
} Thread;

static u32 ntid[3], nctaid[3], ctaid[3], dynamic_bytes, shared_bytes, fault;
static u8 shared[1 << 16] __attribute__((aligned(16))), nowhere[32] __attribute__((aligned(32)));
static u8 constants[CONSTANT_BYTES] __attribute__((aligned(16))) = {CONSTANTS};
static u64 memory_start, memory_bytes;
static char **parameters;

static f64 as_f64(u64 bits) { f64 x; memcpy(&x, &bits, 8); return x; }
static f32 as_f32(u32 bits) { f32 x; memcpy(&x, &bits, 4); return x; }
static u64 of_f64(f64 x) { u64 bits; memcpy(&bits, &x, 8); return bits; }
static u64 of_f32(f32 x) { u32 bits; memcpy(&bits, &x, 4); return bits; }

static int within(u64 address, u32 bytes, void *start, u64 length) {
  return address >= (u64)start && address + bytes <= (u64)start + length;
}

/* Any memory that a thread may not touch, such as the host's or another device's, is a fault. */
static void *checked(Thread *t, u64 address, u32 bytes) {
  if (!within(address, bytes, (void *)memory_start, memory_bytes) &&
      !within(address, bytes, shared, shared_bytes) &&
      !within(address, bytes, t->local, LOCAL_BYTES) &&
      !within(address, bytes, constants, CONSTANT_BYTES))
    fault = ILLEGAL_ADDRESS;
  else if (address % bytes)
    fault = MISALIGNED;
  return fault ? nowhere : (void *)address;
}

static u32 permuted(u32 low, u32 high, u32 choice) {
  u32 result = 0;
  for (int k = 0; k < 4; k++, choice >>= 4) {
    u8 byte = ((u64)high << 32 | low) >> 8 * (choice & 7);
    result |= (u32)(u8)(choice & 8 ? (s8)byte >> 7 : byte) << 8 * k;
  }
  return result;
}

#define WAIT(where, label) { t->state = where; t->resume = &&label; return; label:; }
#define OFFER(value, label) { t->offered[t->turn ^= 1] = value; WAIT(AT_WARP, label) }
#define OFFERED(by) (t - t->lane + (by))->offered[t->turn]

static u32 ballot(Thread *t, u32 lanes) {
  u32 votes = 0;
  for (u32 lane = 0; lane < 32; lane++)
    if (lanes >> lane & 1) votes |= (u32)OFFERED(lane) << lane;
  return votes;
}

static void advance(Thread *t);

/* All threads of a team wait at the same barrier or shuffle, or all have ended. */
static int are_together(Thread *threads, u32 count) {
  for (Thread *t = threads + 1; t < threads + count; t++)
    if (t->state != threads->state || (t->state != ENDED && t->resume != threads->resume)) return 0;
  return 1;
}

static void run_block(Thread *threads, u32 count, int is_team) {
  for (int flipped = 0, waiting = 1; waiting && !fault; flipped ^= 1) {
    int at_warp = waiting = 0;
    for (u32 k = 0; k < count && !fault; k++) {
      Thread *t = threads + (flipped ? count - 1 - k : k);
      if (t->state == RUNNING) advance(t);
      at_warp |= t->state == AT_WARP;
      waiting |= t->state != ENDED;
    }
    if (is_team && !fault && !are_together(threads, count)) fault = DIVERGED;
    for (u32 k = 0; k < count; k++)
      if (threads[k].state == (at_warp ? AT_WARP : AT_BLOCK)) threads[k].state = RUNNING;
  }
}

int run(char **given, u32 *grid, u32 *block, u32 dynamic, u64 start, u64 bytes, int is_team) {
  u32 count = block[0] * block[1] * block[2];
  Thread *threads = malloc(count * sizeof(Thread));
  memset(threads, JUNK, count * sizeof(Thread));
  memcpy(ntid, block, sizeof ntid);
  memcpy(nctaid, grid, sizeof nctaid);
  parameters = given, memory_start = start, memory_bytes = bytes, fault = 0;
  dynamic_bytes = dynamic, shared_bytes = STATIC_SHARED_BYTES + dynamic;
  for (u64 b = 0; b < (u64)grid[0] * grid[1] * grid[2] && !fault; b++) {
    ctaid[0] = b % grid[0], ctaid[1] = b / grid[0] % grid[1], ctaid[2] = b / grid[0] / grid[1];
    memset(shared, JUNK, shared_bytes);
    for (u32 k = 0; k < count; k++) {
      Thread *t = threads + k;
      t->tid[0] = k % block[0], t->tid[1] = k / block[0] % block[1];
      t->tid[2] = k / block[0] / block[1];
      t->lane = k % 32, t->state = RUNNING, t->turn = 0, t->resume = 0;
    }
    run_block(threads, count, is_team);
  }
  free(threads);
  return fault;
}
