package android.hardware

import android.os.Handler
import java.util.concurrent.CountDownLatch

class Sensor(val isWakeUpSensor: Boolean) {
    companion object {
        const val TYPE_ACCELEROMETER = 1
    }
}

class SensorEvent(val timestamp: Long, val values: FloatArray)

interface SensorEventListener {
    fun onSensorChanged(sample: SensorEvent)

    fun onAccuracyChanged(sensor: Sensor?, accuracy: Int)
}

/** Plays back [events], from a sensor that cannot wake the processor. */
class SensorManager(private val events: List<SensorEvent>) {
    val played = CountDownLatch(1)
    val stopped = CountDownLatch(1)

    fun getDefaultSensor(type: Int, wakeUp: Boolean = false): Sensor? = if (wakeUp) null else Sensor(false)

    fun registerListener(listener: SensorEventListener, sensor: Sensor, periodUs: Int, latencyUs: Int, on: Handler): Boolean {
        events.forEach { on.post { listener.onSensorChanged(it) } }
        return on.post(played::countDown)
    }

    fun unregisterListener(listener: SensorEventListener) = stopped.countDown()
}
