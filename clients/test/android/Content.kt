// This file and its neighbours stand in for the parts of Android that the client calls.
package android.content

import android.hardware.SensorManager
import android.os.PowerManager
import java.io.File

class AssetManager {
    fun open(name: String) = File(name).inputStream()
}

class Context(private val sensors: SensorManager) {
    val assets = AssetManager()

    fun <T> getSystemService(type: Class<T>): T = type.cast(listOf(sensors, PowerManager()).first(type::isInstance))
}
