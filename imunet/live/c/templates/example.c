/* Prints an event per line as JSON, for rows of CSV without a header on standard input.
 * A row has the seconds since the previous one, then {{ channels | join(", ") }} in SI units.
 * An argument, such as left,+x, states how the sensor is worn.
 *
 *     gcc -std=c99 -O2 *.c -lm -o example && ./example < samples.csv
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "imunet.h"

enum { COLUMNS = 1 + IMUNET_CHANNELS };

static const char *const json_labels[IMUNET_LABELS] = { {{ labels | map("json") | map("literal") | join(", ") }} };

/* An empty cell is a lost sample. */
static bool read_row(float row[COLUMNS]) {
    static char line[64 * COLUMNS];
    static long number;
    do {
        if (!fgets(line, sizeof line, stdin)) return false;
        number++;
    } while (!line[strspn(line, " \r\n")]);
    char *cell = line, *end;
    for (int column = 0; column < COLUMNS; column++, cell = end + 1) {
        row[column] = strtof(cell, &end);
        if (end == cell) row[column] = NAN;
        end += strspn(end, " \r\n");
        if (*end != (column < COLUMNS - 1 ? ',' : '\0')) {
            fprintf(stderr, "Error: line %ld is not %d numbers with commas between. ", number, COLUMNS);
            fprintf(stderr, "Give the seconds since the previous row and then the channels, without a header.\n");
            exit(2);
        }
    }
    return true;
}

static void print_events(void) {
    static const char *const kinds[] = {"set_start", "rep", "set_end"};
    imunet_event event;
    while (imunet_poll(&event)) {
        printf("{\"event\": \"%s\", \"at_s\": %.3f, ", kinds[event.kind], event.at_s);
        printf("\"label\": %s, \"start_s\": %.3f", json_labels[event.label], event.start_s);
        if (event.kind != IMUNET_SET_START) printf(", \"end_s\": %.3f, \"reps\": %d", event.end_s, event.reps);
        if (event.kind == IMUNET_SET_END) printf(", \"confidence\": %.3f", event.confidence);
        if (event.mounting) printf(", \"mounting\": \"%s\"", imunet_mounting(event.mounting));
        printf("}\n");
        fflush(stdout);
    }
}

static void take(const float row[COLUMNS]) {
    imunet_faults before = imunet_count_faults();
    imunet_push(row[0], row + 1);
    print_events();
    imunet_faults after = imunet_count_faults();
    if (after.bad_samples && !before.bad_samples)
        fprintf(stderr, "Warning: skipped a sample that reads only zeros or an absurd value, and will skip any more.\n");
    if (after.clock_restarts && !before.clock_restarts)
        fprintf(stderr, "Warning: the clock was set back, or a time stamp was wrong. That ends the set under way.\n");
    static uint32_t warned_of;
    for (int imu = 0; imu < IMUNET_IMUS; imu++)
        if ((after.lost_imus & ~warned_of) >> imu & 1)
            fprintf(stderr, "Warning: the IMU at %s is lost: it is missing, zero or frozen.\n", imunet_imus[imu]);
    warned_of |= after.lost_imus;
}

int main(int count, char **arguments) {
    /* Firmware knows its sensor's rate. Here it is measured over the first rows. */
    static float first[IMUNET_RATE_SAMPLES][COLUMNS], steps_s[IMUNET_RATE_SAMPLES], row[COLUMNS];
    int rows = 0;
    for (; rows < IMUNET_RATE_SAMPLES && read_row(first[rows]); rows++) steps_s[rows] = first[rows][0];
    imunet_init(imunet_measure_rate(steps_s));
    if (count > 1 && !imunet_set_mounting(arguments[1])) {
        fprintf(stderr, "Error: '%s' is not a mounting. Give one such as left,+x or right,-x.\n", arguments[1]);
        return 2;
    }
    for (int at = 0; at < rows; at++) take(first[at]);
    while (read_row(row)) take(row);
    imunet_close();
    print_events();
    return 0;
}
