/* Firmware for QEMU's Cortex-M4F board. It reads samples.bin, and writes events.bin and costs.bin, by semihosting. */
#include <stdint.h>
#include <string.h>

#include "imunet.h"

enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18, FOR_READING = 1, FOR_WRITING = 5, FINISHED = 0x20026 };
#define PAINT 0xDEADBEEF
#define FPU_ACCESS (*(volatile uint32_t *)0xE000ED88)
#define TIMER ((volatile uint32_t *)0x40000000) /* control, value, reload */

extern uint32_t data_in_flash[], data_start[], data_end[], bss_end[], stack_top[];

static int host(int call, const void *arguments) {
    register int result __asm__("r0") = call;
    register const void *given __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(result) : "r"(given) : "memory");
    return result;
}

static int open_file(const char *name, int mode) { return host(OPEN, (int[]){(int)name, mode, strlen(name)}); }

/* Whether all of it was read or written. */
static bool transfer(int call, int file, void *data, int size) { return !host(call, (int[]){file, (int)data, size}); }

static __attribute__((noinline)) void run(void) {
    int samples = open_file("samples.bin", FOR_READING), events = open_file("events.bin", FOR_WRITING);
    struct { uint64_t all_ticks, longest_ticks, stack_bytes; } costs = {0};
    float row[1 + IMUNET_CHANNELS];
    imunet_event event;
    imunet_init(SENSOR_HZ);
    for (bool goes_on = true; goes_on;) {
        goes_on = transfer(READ, samples, row, sizeof row);
        uint32_t before = TIMER[1];
        if (goes_on) imunet_push(row[0], row + 1);
        else imunet_close();
        while (imunet_poll(&event)) {
            double told[] = {event.kind, event.label, event.reps, event.start_s, event.end_s, event.confidence};
            transfer(WRITE, events, told, sizeof told);
        }
        uint32_t ticks = before - TIMER[1];
        costs.all_ticks += ticks;
        if (goes_on && ticks > costs.longest_ticks) costs.longest_ticks = ticks;
    }
    uint32_t *deepest = bss_end;
    while (*deepest == PAINT) deepest++;
    costs.stack_bytes = (char *)stack_top - (char *)deepest;
    transfer(WRITE, open_file("costs.bin", FOR_WRITING), &costs, sizeof costs);
}

void reset(void) {
    FPU_ACCESS |= 0xF << 20;
    __asm__ volatile("dsb; isb");
    memcpy(data_start, data_in_flash, (char *)data_end - (char *)data_start);
    memset(data_end, 0, (char *)bss_end - (char *)data_end);
    for (volatile uint32_t *word = bss_end; word < stack_top - 16; word++) *word = PAINT;
    TIMER[2] = TIMER[1] = UINT32_MAX;
    TIMER[0] = 1;
    run();
    host(EXIT, (void *)FINISHED);
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {stack_top, reset};
