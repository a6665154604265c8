// Passes samples and state to the live graph, which does all the work. docs/deployment.md describes its tensors.
import Foundation

// The Swift package, or the pod as a framework. The pod as a static library comes through the bridging header.
#if canImport(OnnxRuntimeBindings)
    import OnnxRuntimeBindings
#elseif canImport(onnxruntime_objc)
    import onnxruntime_objc
#endif

/// Provisional until `setEnd`. The times are those of the repetition or the set, from the first sample.
struct ExerciseEvent: Sendable {
    /// In the order of the graph's numbers for them.
    enum Kind: CaseIterable { case setStart, rep, setEnd }

    let kind: Kind
    let label: String
    let reps: Int
    let startS: Float
    let endS: Float
    let confidence: Float
    /// The stated or inferred one, and nil while the model is unsure.
    let mounting: String?
}

struct ImunetError: LocalizedError {
    let errorDescription: String?

    init(_ message: String) { errorDescription = message }
}

private struct About: Decodable {
    let formatVersion: Int
    let labels: [String]
    let channels: [String]
    /// The ways of wearing the sensor, after an empty one for "not known". An older file has none at all.
    let mountings: [String]?
}

private let formatVersion = 1
// Each call copies the whole state, so samples go in batches. This is a third of a second at 50 Hz.
private let rowsPerCall = 16
private let unknownRateHz: Float = 0

/// One sensor's workout. Use it from one serial queue, on which it runs the graph and calls `onEvent`.
final class ExerciseStream {
    var channels: [String] { about.channels }

    private let environment: ORTEnv
    private let session: ORTSession
    private let about: About
    private let onEvent: (ExerciseEvent) -> Void
    private var rows: [Float] = []
    private var state: ORTValue
    private var sentS: Double?

    /// `model` is a file from `imunet export --live`. `mounting` says how the sensor is worn, such as `left,+x`.
    /// Without it, the model infers that if it can.
    init(model: URL, mounting: String? = nil, onEvent: @escaping (ExerciseEvent) -> Void) throws {
        // ONNX Runtime's official builds report to their maker, unless this is set before it starts.
        setenv("ORT_DISABLE_TELEMETRY", "1", 1)
        let options = try ORTSessionOptions()
        // The operators are too small to share out, and a pool's idle threads would spin and drain the battery.
        try options.setIntraOpNumThreads(1)
        environment = try ORTEnv(loggingLevel: .warning)
        session = try ORTSession(env: environment, modelPath: model.path, sessionOptions: options)
        about = try readAbout(session)
        let first = try firstState(about.mountings, mounting)
        state = try tensor(first, shape: [first.count])
        self.onEvent = onEvent
    }

    /// Takes one sample of `channels`, in SI units. The clock may start anywhere.
    func push(timeS: Double, values: [Float]) throws {
        guard values.count == channels.count else {
            throw ImunetError("Got \(values.count) values. The model takes \(channels).")
        }
        guard timeS.isFinite else { throw ImunetError("A sample's time is \(timeS). Give it in seconds.") }
        // But for a jump, each step is from where the graph's clock stands, so rounding to float32 does not add up.
        let fromS = sentS ?? timeS
        let stepS = Float(timeS - fromS)
        sentS = abs(stepS) < 1 ? fromS + Double(stepS) : timeS
        rows += [stepS] + values
        if rows.count == rowsPerCall * (1 + values.count) { try send() }
    }

    /// Ends the stream, and with it any set under way.
    func close() throws {
        if !rows.isEmpty { try send() }
        try send()  // A call without rows is the graph's sign to end.
    }

    private func send() throws {
        let columns = 1 + channels.count
        let inputs = ["samples": try tensor(rows, shape: [rows.count / columns, columns]), "state": state]
        rows.removeAll()
        let outputs = try session.run(withInputs: inputs, outputNames: ["events", "next_state"], runOptions: nil)
        state = outputs["next_state"]!
        let events = try elements(of: outputs["events"]!, as: Float.self)
        // A first state with a place for the mounting adds it to each event.
        let eventColumns = about.mountings == nil ? 6 : 7
        for start in stride(from: 0, to: events.count, by: eventColumns) {
            let row = Array(events[start..<start + eventColumns])
            let mounting = about.mountings?[Int(row[6])]
            onEvent(
                ExerciseEvent(
                    kind: ExerciseEvent.Kind.allCases[Int(row[0])], label: about.labels[Int(row[1])], reps: Int(row[2]),
                    startS: row[3], endS: row[4], confidence: row[5], mounting: mounting == "" ? nil : mounting))
        }
    }
}

private func readAbout(_ session: ORTSession) throws -> About {
    guard try session.outputNames().contains("about") else {
        throw ImunetError("This is not a live graph. Write one with `imunet export --live`.")
    }
    let inputs = try ["samples": tensor([], shape: [0, 1]), "state": tensor([], shape: [0])]
    let outputs = try session.run(withInputs: inputs, outputNames: ["about"], runOptions: nil)
    let decoder = JSONDecoder()
    decoder.keyDecodingStrategy = .convertFromSnakeCase
    let about = try decoder.decode(About.self, from: Data(elements(of: outputs["about"]!, as: UInt8.self)))
    guard about.formatVersion <= formatVersion else {
        throw ImunetError("The model's format is newer. Update the client.")
    }
    return about
}

private func firstState(_ mountings: [String]?, _ mounting: String?) throws -> [Float] {
    guard let mountings else {
        if mounting == nil { return [] }
        throw ImunetError("This live graph is too old to take a mounting. Export it again.")
    }
    let stated = mounting ?? ""
    guard let index = mountings.firstIndex(of: stated) else {
        let known = mountings.dropFirst().joined(separator: "  ")
        throw ImunetError("'\(stated)' is not a mounting. Give one of: \(known)")
    }
    return [unknownRateHz, Float(index)]
}

private func tensor(_ values: [Float], shape: [Int]) throws -> ORTValue {
    let bytes = NSMutableData(bytes: values, length: MemoryLayout<Float>.size * values.count)
    return try ORTValue(tensorData: bytes, elementType: .float, shape: shape.map { NSNumber(value: $0) })
}

/// A copy. `tensorData()` only points into the tensor, which must therefore live until the copy is made.
private func elements<Element>(of value: ORTValue, as type: Element.Type) throws -> [Element] {
    defer { withExtendedLifetime(value) {} }
    let data = try value.tensorData() as Data
    return data.withUnsafeBytes { (bytes: UnsafeRawBufferPointer) in Array(bytes.bindMemory(to: type)) }
}
