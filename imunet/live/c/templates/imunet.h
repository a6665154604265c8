/* Sets and repetitions from an IMU's samples. Written by imunet {{ version }}.
 *
 * There is one stream, in static memory. Call these functions from one thread, and not from an interrupt.
 */
#ifndef IMUNET_H
#define IMUNET_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

#define IMUNET_FORMAT_VERSION {{ format_version }}
#define IMUNET_CHANNELS {{ channels | length }}
#define IMUNET_LABELS {{ labels | length }}
#define IMUNET_RATE_SAMPLES {{ rate_samples }}

typedef enum { IMUNET_SET_START, IMUNET_REP, IMUNET_SET_END } imunet_kind;

/* Times are seconds from the first sample. Those of IMUNET_REP are the repetition's. Only IMUNET_SET_END is final. */
typedef struct {
    imunet_kind kind;
    int label; /* from 0 to IMUNET_LABELS - 1 */
    int reps;
    double at_s, start_s, end_s, confidence;
} imunet_event;

extern const char *const imunet_channels[IMUNET_CHANNELS];

/* The name of an event's label, in UTF-8. */
const char *imunet_label(int label);

/* Begin a stream at the sensor's rate. Above {{ fastest_hz | int }} Hz only every second or later sample is used, without a filter.
 * Returns false, and begins none, unless the rate is at least 1 Hz. */
bool imunet_init(double rate_hz);

/* Give the seconds since the previous sample, and imunet_channels in SI units. Then poll until there is no event.
 * Returns false, and takes nothing, if that was not done after the previous sample, or no stream has begun. */
bool imunet_push(float step_s, const float sample[IMUNET_CHANNELS]);

/* End the stream, and with it any set under way. Then poll until there is no event. */
void imunet_close(void);

/* Do the work that is due. Returns true with the next event, or false once there is none. */
bool imunet_poll(imunet_event *event);

/* The rate of a sensor, from the step_s of its first samples. Give zeros for any that are lacking. */
double imunet_measure_rate(const float steps_s[IMUNET_RATE_SAMPLES]);

#ifdef __cplusplus
}
#endif

#endif
