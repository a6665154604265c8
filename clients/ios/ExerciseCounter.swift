import CoreMotion
import Foundation

private let samplingPeriodS = 0.02
// Core Motion reads −1 on the axis that points up, where the model expects +9.8 m/s².
private let ms2PerUnit = -9.80665

/// Counts one workout with the device's accelerometer, from its construction until `close()`, which must be called.
///
/// The model is loaded and run on a queue of its own. Both callbacks come on the main queue, and an error ends the
/// counting.
final class ExerciseCounter: @unchecked Sendable {
    private let onError: @MainActor @Sendable (Error) -> Void
    private let worker = OperationQueue()
    // Only the worker touches these two, which is what makes the class safe to share.
    private let motion: CMMotionManager
    private var stream: ExerciseStream?

    /// `motion` is the app's own, since a second manager can disturb the rate of the first. `model` and `mounting`
    /// are as for `ExerciseStream`.
    init(
        model: URL, mounting: String? = nil, motion: CMMotionManager,
        onError: @escaping @MainActor @Sendable (Error) -> Void,
        onEvent: @escaping @MainActor @Sendable (ExerciseEvent) -> Void
    ) {
        self.motion = motion
        self.onError = onError
        worker.maxConcurrentOperationCount = 1
        worker.addOperation {
            self.orFail {
                let stream = try ExerciseStream(model: model, mounting: mounting) { event in
                    DispatchQueue.main.async { onEvent(event) }
                }
                try self.start(stream)
            }
        }
    }

    /// Stops the sensor. The set under way, if any, is still reported.
    func close() {
        worker.addOperation {
            self.orFail { try self.stream?.close() }
            self.stop()
        }
    }

    private func start(_ loaded: ExerciseStream) throws {
        guard loaded.channels.map({ String($0.suffix(6)) }) == ["_acc_x", "_acc_y", "_acc_z"] else {
            throw ImunetError("The model takes \(loaded.channels), not one accelerometer. Use an ExerciseStream.")
        }
        guard motion.isAccelerometerAvailable else { throw ImunetError("This device has no accelerometer.") }
        stream = loaded
        motion.accelerometerUpdateInterval = samplingPeriodS
        motion.startAccelerometerUpdates(to: worker) { sample, failure in
            self.orFail {
                if let failure { throw failure }
                guard let sample else { return }
                let reading = [sample.acceleration.x, sample.acceleration.y, sample.acceleration.z]
                try self.stream?.push(timeS: sample.timestamp, values: reading.map { Float($0 * ms2PerUnit) })
            }
        }
    }

    private func orFail(_ work: () throws -> Void) {
        do {
            try work()
        } catch {
            stop()
            DispatchQueue.main.async { self.onError(error) }
        }
    }

    private func stop() {
        if stream != nil { motion.stopAccelerometerUpdates() }
        stream = nil
    }
}
