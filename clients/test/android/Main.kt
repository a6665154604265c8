// The app that check.py runs, in a folder with the files named here. Its argument, if any, is a mounting.
package imunet

import ai.onnxruntime.OrtEnvironment
import android.content.Context
import android.hardware.SensorEvent
import android.hardware.SensorManager
import android.os.Looper
import java.io.File
import kotlin.system.exitProcess

private fun table(name: String) = File(name).readLines().map { it.split(" ").map(String::toDouble) }

private fun floats(values: List<Double>) = values.map(Double::toFloat).toFloatArray()

private fun fail(error: Exception) {
    error.printStackTrace()
    exitProcess(1)
}

fun main(arguments: Array<String>) {
    val sensors = SensorManager(table("samples.txt").map { SensorEvent((it[0] * 1e9).toLong(), floats(it.drop(1))) })
    val counter = ExerciseCounter(Context(sensors), mounting = arguments.firstOrNull(), onError = ::fail) {
        val fields = listOf(it.kind.ordinal, it.label, it.mounting.orEmpty(), it.reps, it.startS, it.endS, it.confidence)
        println(fields.joinToString("\t"))
    }
    sensors.played.await()
    counter.close()
    sensors.stopped.await()
    Looper.getMainLooper().thread.submit {}.get()
    Looper.getMainLooper().quit()

    val window = table("window.txt")
    val session = OrtEnvironment.getEnvironment().createSession("window.onnx")
    println(classify(session, floats(window.flatten()), window.size.toLong()).joinToString("\t"))
}
